/* Calls a prepared function at each point of a file of doubles, and prints the processor time of one call in seconds. */
#include <loopcore.h>
#include <stdio.h>
#include <time.h>

int main(int argc, char **argv) {
    loopcore_function *f = argc == 3 ? loopcore_open(argv[1]) : NULL;
    FILE *points = f ? fopen(argv[2], "rb") : NULL;
    if (!points) return 1;
    size_t count = 2 * loopcore_argument_count(f);
    double arguments[count], values[2 * loopcore_value_count(f)];
    long calls = 0;
    clock_t start = clock();
    for (; fread(arguments, sizeof(double), count, points) == count; ++calls)
        if (loopcore_call(f, arguments, values, NULL)) return 1;
    printf("%g\n", (double)(clock() - start) / CLOCKS_PER_SEC / calls);
    return 0;
}
