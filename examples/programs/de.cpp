// DE/rand/1/bin, which evaluates a generation at a time:
//     g++ -O2 -I "$(mscbench clients)" de.cpp -o de
//     mscbench run --suite cec2020 --dim 5 --runs 5 --algorithms DE=program:./de --set DE.F=0.7 --out results
#include <algorithm>
#include <random>
#include <vector>

#include "mscbench.h"

int main() {
    mscbench_run *run = mscbench_open();
    const int n = run->dimension, size = std::max(4, int(mscbench_option(run, "population", 40)));
    const double F = mscbench_option(run, "F", 0.5), CR = mscbench_option(run, "CR", 0.9);
    std::mt19937 generator(run->seed);
    auto uniform = [&] { return generator() / 4294967296.0; };
    auto below = [&](int count) { return int(uniform() * count); };

    std::vector<double> parents(size * n), trials(size * n), values(size), trial_values(size);
    for (int k = 0; k < size * n; k++)
        parents[k] = run->lower[k % n] + uniform() * (run->upper[k % n] - run->lower[k % n]);
    mscbench_evaluate(run, parents.data(), size, values.data());
    for (;;) {  // until mscbench_evaluate ends the process
        for (int i = 0; i < size; i++) {
            std::vector<int> chosen{i};
            while (chosen.size() < 4) {
                int other = below(size);
                if (!std::count(chosen.begin(), chosen.end(), other)) chosen.push_back(other);
            }
            for (int j = 0, forced = below(n); j < n; j++) {
                auto of = [&](int k) { return parents[chosen[k] * n + j]; };
                double mutant = of(1) + F * (of(2) - of(3));
                if (mutant < run->lower[j]) mutant = (of(0) + run->lower[j]) / 2;
                if (mutant > run->upper[j]) mutant = (of(0) + run->upper[j]) / 2;
                trials[i * n + j] = j == forced || uniform() < CR ? mutant : of(0);
            }
        }
        mscbench_evaluate(run, trials.data(), size, trial_values.data());
        for (int i = 0; i < size; i++) {
            if (trial_values[i] > values[i]) continue;
            values[i] = trial_values[i];
            std::copy_n(&trials[i * n], n, &parents[i * n]);
        }
    }
}
