// Logs calls, and makes the choices of a generated program from the seed on its command line.
int printf(const char *format, ...);
int atoi(const char *text);
void exit(int status);
void run(void);

static unsigned state;
static int repeats_left = 25, calls_left = 3000;

void note(int site, const char *callee)
{
    if (site)
        printf("%d %s\n", site, callee);
    if (--calls_left == 0)
        exit(0);
}

int pick(int choices)
{
    state = state * 1103515245u + 12345u;
    return (state >> 16) % choices;
}

// Guards every loop and every recursive call, so that a run ends.
int again(void) { return pick(3) && repeats_left-- > 0; }

int main(int count, char **arguments)
{
    state = count > 1 ? 2654435761u * atoi(arguments[1]) : 0;
    run();
    return 0;
}
