/** Owns the language client: starts, restarts and stops the server, and says how it is. */
import * as readline from "node:readline";
import type { Readable } from "node:stream";
import * as vscode from "vscode";
import {
  DidChangeConfigurationNotification,
  LanguageClient,
  type LanguageClientOptions,
  MessageType,
  type RequestParam,
  type RequestType,
  RevealOutputChannelOn,
  ShowMessageNotification,
  type ShowMessageParams,
  State,
} from "vscode-languageclient/node";
import { messageOf, withoutIcons, withoutLinks } from "../plainText";
import { type Status, statusNotification } from "../protocol";
import { launchFingerprint, serverOptions } from "../settings";
import { SetupError } from "./launcher";
import { locateServer } from "./locate";

export const C_DOCUMENTS = [
  { scheme: "file", language: "c" },
  // VS Code takes every header for C++.
  { scheme: "file", language: "cpp", pattern: "**/*.h" },
];

export type Health = Status | { readonly state: "starting" | "stopped" };

export class Connection {
  private readonly healthChanged = new vscode.EventEmitter<Health>();
  readonly onHealth = this.healthChanged.event;

  /** The latest start. Each waits for the one before it, so that one server runs at a time. */
  private started?: Promise<void>;
  private client?: LanguageClient;
  private fingerprint = "";

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly log: vscode.LogOutputChannel,
  ) {
    context.subscriptions.push(
      this.healthChanged,
      vscode.extensions.onDidChange(() => this.followSettings(false)),
      vscode.workspace.onDidChangeConfiguration((change) =>
        this.followSettings(change.affectsConfiguration("maycall")),
      ),
    );
  }

  get wasStarted(): boolean {
    return this.started !== undefined;
  }

  /** Starts the server unless that has been tried. */
  start(): Promise<void> {
    return this.started ?? this.restart();
  }

  restart(): Promise<void> {
    const previous = this.started;
    this.fingerprint = launchFingerprint();
    this.started = (async () => {
      await previous;
      await this.stop();
      await this.launch().catch((error: unknown) => void this.reportFailure(error));
    })();
    return this.started;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    if (client?.isRunning()) {
      await client.dispose().catch((error: unknown) => this.log.warn(messageOf(error)));
    }
  }

  async request<P, R>(type: RequestType<P, R, void>, params: RequestParam<P>): Promise<R> {
    await this.start();
    if (!this.client || this.client.state === State.Stopped) {
      throw new Error('The server is not running. Its log says why; "Restart Server" tries again.');
    }
    return this.client.sendRequest(type, params);
  }

  private async launch(): Promise<void> {
    void vscode.commands.executeCommand("setContext", "maycall.started", true);
    this.healthChanged.fire({ state: "starting" });
    const { launcher, program, args, options } = await locateServer(this.context, this.log);
    this.log.info(`Starting ${[program, ...args].join(" ")}`);
    const client = new LanguageClient(
      "maycall",
      { command: program, args: [...args], options: { cwd: launcher.cwd, env: launcher.env } },
      this.clientOptions(options),
    );
    this.client = client;
    client.onNotification(statusNotification, (status) => this.healthChanged.fire(status));
    client.onNotification(ShowMessageNotification.type, showMessage);
    client.onDidChangeState(({ newState }) => {
      if (this.client === client && newState !== State.Running) {
        this.healthChanged.fire({ state: newState === State.Starting ? "starting" : "stopped" });
      }
    });
    await client.start();
  }

  private clientOptions(ownOptions?: Record<string, unknown>): LanguageClientOptions {
    // The server logs on stderr, which the client would otherwise mark as errors, line by line.
    const copyToLog = (input: Readable): void => {
      readline.createInterface({ input }).on("line", (line) => this.log.info(line));
    };
    return {
      documentSelector: C_DOCUMENTS,
      outputChannel: this.log,
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      stdioOptions: { stdout: copyToLog, stderr: copyToLog },
      initializationOptions: () => ({ ...serverOptions(), ...ownOptions }),
      markdown: { isTrusted: { enabledCommands: ["maycall.why"] }, supportHtml: false },
      middleware: {
        resolveCodeLens: async (lens, token, next) => {
          const resolved = await next(lens, token);
          if (resolved?.command) {
            resolved.command.title = withoutIcons(resolved.command.title);
          }
          return resolved;
        },
        workspace: {
          // The client would send the settings as they are written. `followSettings` sends options.
          didChangeConfiguration: () => Promise.resolve(),
          configuration: ({ items }) =>
            items.map(({ section, scopeUri }) =>
              section === "maycall"
                ? serverOptions(scopeUri ? vscode.Uri.parse(scopeUri) : undefined)
                : null,
            ),
        },
      },
    };
  }

  private async followSettings(ownSettingsChanged: boolean): Promise<void> {
    if (this.started && this.fingerprint !== launchFingerprint()) {
      await this.restart();
    } else if (ownSettingsChanged) {
      await this.started;
      if (this.client?.isRunning()) {
        const settings = { maycall: serverOptions() };
        await this.client.sendNotification(DidChangeConfigurationNotification.type, { settings });
      }
    }
  }

  private async reportFailure(error: unknown): Promise<void> {
    const known = error instanceof SetupError;
    const message = known ? error.message : `maycall could not start: ${messageOf(error)}`;
    this.log.error(message);
    this.healthChanged.fire({ state: "stopped" });
    const remedies = [
      { title: "Try Again", command: "maycall.restart" },
      { title: "Open Settings", command: "workbench.action.openSettings" },
      { title: "Show Log", command: "maycall.showLog" },
    ];
    const remedy = await vscode.window.showErrorMessage(withoutLinks(message), ...remedies);
    if (remedy) {
      const setting = (known ? error.setting : undefined) ?? "maycall.path";
      await vscode.commands.executeCommand(remedy.command, setting);
    }
  }
}

/** Replaces the client's own handler, since the server's messages quote file names. */
function showMessage({ type, message }: ShowMessageParams): void {
  const text = withoutLinks(message);
  if (type === MessageType.Error) {
    void vscode.window.showErrorMessage(text);
  } else if (type === MessageType.Warning) {
    void vscode.window.showWarningMessage(text);
  } else {
    void vscode.window.showInformationMessage(text);
  }
}
