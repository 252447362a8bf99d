"""Coverage-guided fuzzing of the front end. It needs `pip install atheris`.

    cd tests && python -m robustness.fuzz preprocess|lower FOLDER -max_total_time=1200

FOLDER keeps the corpus between runs. The shortest input for each distinct fault is saved in
FOLDER/findings, and the run goes on. Further arguments are libFuzzer's.
"""

import signal
import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["maycall"]):
    from maycall import limits
    from robustness import targets

PATIENCE = 5  # seconds of CPU for one input


def main(target_name, folder, *options):
    target = {"preprocess": targets.preprocess, "lower": targets.lower}[target_name]
    corpus, findings, words = (Path(folder, name) for name in ("corpus", "findings", "words"))
    corpus.mkdir(parents=True, exist_ok=True)
    findings.mkdir(exist_ok=True)
    for number, seed in enumerate(targets.seeds()):
        (corpus / f"seed{number}").write_bytes(seed.encode())
    words.write_text("".join(f'"{_escaped(word)}"\n' for word in targets.WORDS))
    limits.EXPANSION = limits.FILE_EXPANSION = 20_000  # reach the limits in little time
    sys.setrecursionlimit(12_000)
    signal.signal(signal.SIGVTALRM, _give_up)
    arguments = [sys.argv[0], str(corpus), f"-dict={words}", "-max_len=700", *options]
    atheris.Setup(arguments, lambda data: _run(target, data, findings))
    atheris.Fuzz()


def _run(target, data, findings):
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        target(data.decode(errors="replace").replace("\r", "\n"))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        path = findings / f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
        if not path.exists() or len(data) < path.stat().st_size:
            path.write_bytes(data)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _give_up(number, frame):
    raise TimeoutError


def _escaped(word):
    return "".join(f"\\x{byte:02x}" for byte in word.encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
