/* The sunset S and its three T, as a spectrum generator would call them.
 *
 *     loopcore prepare "S(x,y,z)" "T(x,y,z)" "T(y,x,z)" "T(z,x,y)" --arguments s,x,y,z,qq --digits 10 --out sunset.loop
 *     cc sunset.c $(loopcore config --cflags --libs) -o sunset && ./sunset sunset.loop
 */
#include <complex.h>
#include <loopcore.h>
#include <stdio.h>

int main(int argc, char **argv) {
    loopcore_function *sunset = loopcore_open(argc > 1 ? argv[1] : "sunset.loop");
    if (!sunset) {
        fprintf(stderr, "%s\n", loopcore_message());
        return 1;
    }
    int status = LOOPCORE_OK;
    for (int s = 30; s <= 120 && status == LOOPCORE_OK; s += 45) {
        double complex arguments[] = {s, 3, 5, 7, 1}, values[4]; /* s, x, y, z, qq */
        double errors[4];
        status = loopcore_call_checked(sunset, (double *)arguments, 5, (double *)values, errors, 4);
        if (status != LOOPCORE_OK)
            fprintf(stderr, "at s = %d: %s\n", s, loopcore_message());
        else
            printf("%3d %15.10f %15.10f %15.10f %15.10f\n", s, creal(values[0]), cimag(values[0]), creal(values[1]),
                   cimag(values[1]));
    }
    loopcore_close(sunset);
    return status;
}
