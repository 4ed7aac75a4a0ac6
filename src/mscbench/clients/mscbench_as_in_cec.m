function f = mscbench_as_in_cec(x, optimum)
% Evaluate the columns of x, which lie in [-100, 100], and return a row of values that lie above the optimum.
run = mscbench_open();
if size(x, 1) ~= run.dimension
    error('mscbench:points', 'expected a point of %d coordinates in each column, not %d', run.dimension, size(x, 1));
end
f = run.heights_(x.')' + optimum;
end
