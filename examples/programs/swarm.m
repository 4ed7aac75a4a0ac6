function [best_value, best_point] = swarm(agents, iterations, lb, ub, dim, fobj)
% A particle swarm in the form that most MATLAB solvers have. It knows nothing of mscbench.
points = lb + rand(agents, dim) .* (ub - lb);
velocities = zeros(agents, dim);
own_points = points;
own_values = inf(agents, 1);
for iteration = 1:iterations
    for i = 1:agents
        value = fobj(points(i, :));
        if value < own_values(i)
            own_values(i) = value;
            own_points(i, :) = points(i, :);
        end
    end
    [best_value, leader] = min(own_values);
    best_point = own_points(leader, :);
    pull = rand(agents, dim) .* (own_points - points) + rand(agents, dim) .* (best_point - points);
    velocities = 0.73 * velocities + 1.5 * pull;
    points = min(max(points + velocities, lb), ub);
end
end
