% mscbench run --suite design --runs 5 --budget 3000 --algorithms "PSO=program:octave-cli --quiet run_swarm.m" --out results
addpath(fileparts(mfilename('fullpath')));
run = mscbench_open();
agents = run.option('agents', 30);
swarm(agents, ceil(run.budget / agents), run.lower, run.upper, run.dimension, run.f);
