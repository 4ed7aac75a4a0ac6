function f = cec22_test_func(x, n)
% Stand in for the organisers' evaluator of CEC2022 under its other name.
f = cec22_func(x, n);
end
