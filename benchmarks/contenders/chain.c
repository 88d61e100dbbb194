/* The chain under Dormand and Prince's 5(4) pair with its dense output. SECTIONS is set when compiling. */
#include <math.h>
#include <string.h>

enum { N = 2 * SECTIONS };
#define EACH for (int i = 0; i < N; i++)

static void rates(const double *restrict x, double *restrict dx, double step, double friction) {
    const double *flow = x, *p = x + SECTIONS, inertia = 1 / step, spring = 340. * 340. / step;
    const double g = flow[0], last = p[SECTIONS - 1];
    dx[0] = (3.68e4 + g * (136 + g * (3.54 - 0.0627 * g)) - p[0]) * inertia;
    for (int i = 1; i < SECTIONS; i++) dx[i] = (p[i - 1] - p[i]) * inertia - friction * flow[i] * fabs(flow[i]);
    for (int i = 1; i < SECTIONS; i++) dx[SECTIONS + i - 1] = (flow[i - 1] - flow[i]) * spring;
    dx[N - 1] = (flow[SECTIONS - 1] - copysign(sqrt(fabs(last) / 47.08), last)) * spring;
}

/* `out` has a row of N states for each of the evenly spaced points; its first row is the start. */
void run(double *restrict out, int points, double t_end, double step, double friction, double tolerance) {
    double x[N], y[N], a[N], b[N], c[N], d[N], e[N], f[N], g[N], t = 0, h = 1e-6;
    memcpy(x, out, sizeof x);
    rates(x, a, step, friction);
    for (int next = 1; next < points;) {
        EACH y[i] = x[i] + h * (a[i] / 5);
        rates(y, b, step, friction);
        EACH y[i] = x[i] + h * (3. / 40 * a[i] + 9. / 40 * b[i]);
        rates(y, c, step, friction);
        EACH y[i] = x[i] + h * (44. / 45 * a[i] - 56. / 15 * b[i] + 32. / 9 * c[i]);
        rates(y, d, step, friction);
        EACH y[i] = x[i] + h * (19372. / 6561 * a[i] - 25360. / 2187 * b[i] + 64448. / 6561 * c[i] - 212. / 729 * d[i]);
        rates(y, e, step, friction);
        EACH y[i] = x[i] + h * (9017. / 3168 * a[i] - 355. / 33 * b[i] + 46732. / 5247 * c[i] + 49. / 176 * d[i]
                                - 5103. / 18656 * e[i]);
        rates(y, f, step, friction);
        EACH y[i] = x[i] + h * (35. / 384 * a[i] + 500. / 1113 * c[i] + 125. / 192 * d[i] - 2187. / 6784 * e[i]
                                + 11. / 84 * f[i]);
        rates(y, g, step, friction);
        double sum = 0;
        EACH {
            double error = h * (71. / 57600 * a[i] - 71. / 16695 * c[i] + 71. / 1920 * d[i] - 17253. / 339200 * e[i]
                                + 22. / 525 * f[i] - g[i] / 40) / (tolerance * (1 + fabs(y[i])));
            sum += error * error;
        }
        if (sum <= N) {
            for (double s; next < points && (s = (t_end * next / (points - 1) - t) / h) <= 1; next++) EACH {
                double rise = y[i] - x[i], bend = h * a[i] - rise;
                double twist = h * (-12715105075. / 11282082432 * a[i] + 87487479700. / 32700410799 * c[i]
                                    - 10690763975. / 1880347072 * d[i] + 701980252875. / 199316789632 * e[i]
                                    - 1453857185. / 822651844 * f[i] + 69997945. / 29380423 * g[i]);
                out[next * N + i] = x[i] + s * (rise + (1 - s) * (bend + s * (rise - h * g[i] - bend + (1 - s) * twist)));
            }
            t += h;
            memcpy(x, y, sizeof x);
            memcpy(a, g, sizeof a);
        }
        h *= fmin(5, fmax(0.2, 0.9 * pow(sum / N, -0.1)));
    }
}
