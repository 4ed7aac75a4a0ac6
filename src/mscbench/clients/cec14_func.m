function f = cec14_func(x, n)
% Stand in for the organisers' evaluator of CEC2014, with a point in each column of x.
f = mscbench_as_in_cec(x, 100 * n);
end
