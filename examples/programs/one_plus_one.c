/* A (1+1) evolution strategy with the one-fifth rule:
 *     gcc -O2 -I "$(mscbench clients)" one_plus_one.c -o one_plus_one -lm
 *     mscbench run --suite classic --runs 5 --budget 15000 --algorithms program:./one_plus_one --out results
 */
#include <math.h>

#include "mscbench.h"

static double uniform(void) { return (rand() + 0.5) / (RAND_MAX + 1.0); }

static double normal(void) { return sqrt(-2 * log(uniform())) * cos(6.283185307179586 * uniform()); }

int main(void) {
    mscbench_run *run = mscbench_open();
    int n = run->dimension;
    double *parent = malloc(n * sizeof(double)), *child = malloc(n * sizeof(double));
    double first_step = mscbench_option(run, "step", 0.2), best, value;
    srand(run->seed + 1u);
    for (;;) { /* restart until mscbench_evaluate ends the process */
        for (int i = 0; i < n; i++) parent[i] = run->lower[i] + uniform() * (run->upper[i] - run->lower[i]);
        mscbench_evaluate(run, parent, 1, &best);
        for (double step = first_step; step > 1e-13;) {
            for (int i = 0; i < n; i++) {
                double moved = parent[i] + step * (run->upper[i] - run->lower[i]) * normal();
                child[i] = fmin(fmax(moved, run->lower[i]), run->upper[i]);
            }
            mscbench_record(run, "step", step);
            mscbench_evaluate(run, child, 1, &value);
            step *= exp((value < best ? 0.8 : -0.2) / sqrt(n + 1.0));
            if (value <= best) {
                best = value;
                memcpy(parent, child, n * sizeof(double));
            }
        }
    }
}
