function mscbench_close(run)
% Say that the solver is finished although budget is left.
run.close_();
end
