function f = cec20_func(x, n)
% Stand in for the organisers' evaluator of CEC2020, with a point in each column of x.
optima = [100 1100 700 1900 1700 1600 2100 2200 2400 2500];
f = mscbench_as_in_cec(x, optima(n));
end
