function f = cec22_func(x, n)
% Stand in for the organisers' evaluator of CEC2022, with a point in each column of x.
optima = [300 400 600 800 900 1800 2000 2200 2300 2400 2600 2700];
f = mscbench_as_in_cec(x, optima(n));
end
