function run = mscbench_open()
% Return the run for which mscbench has started this process, and seed the random generators with its seed.
%
%   run.dimension, run.budget, run.seed, run.has_constraints
%   run.lower, run.upper, run.integer       rows, with an entry for each variable
%   values = run.f(points)                  one point per row; ends the process when the run is over
%   [values, limits] = run.constrained(points)      f itself, and a row of constraints for each point
%   value = run.option(name, fallback)      a number or a text, as the fallback is
%   run.record(name, value)                 logs one of the solver's own quantities
%
% Each call gives the same run. This is version 1 of the protocol.
persistent opened
if isempty(opened)
    mlock;  % entries begin with "clear all"
    opened = connected();
end
run = opened;
end

function run = connected()
if isempty(getenv('MSCBENCH_REQUESTS'))
    error('mscbench:alone', 'start this script with mscbench, as program:COMMAND');
end
link.name = getenv('MSCBENCH_REQUESTS');
link.requests = fopen(link.name, 'w');
link.replies = fopen(getenv('MSCBENCH_REPLIES'), 'r');
if link.requests < 0 || link.replies < 0
    error('mscbench:pipe', 'cannot open the pipe %s', link.name);
end
link.name = fopen(link.requests);  % as the language spells it
link.must_flush = exist('OCTAVE_VERSION', 'builtin') > 0;  % MATLAB flushes by itself, and has no fflush
send(link, [1; 1]);
facts = receive(link, 4);
link.dimension = facts(1);
box = reshape(receive(link, 3 * facts(1)), facts(1), 3)';
run = struct('dimension', facts(1), 'budget', facts(2), 'seed', facts(3), 'has_constraints', facts(4) > 0, ...
             'lower', box(1, :), 'upper', box(2, :), 'integer', box(3, :) > 0);
run.f = @(points) evaluated(link, 2, points);
run.constrained = @(points) constrained(link, points);
run.option = @(name, fallback) option(link, char(name), fallback);
run.record = @(name, value) record(link, char(name), value);
run.heights_ = @(points) evaluated(link, 4, points);
run.close_ = @() send(link, [7; 0]);
rng(run.seed + 1, 'twister');  % MATLAB takes 0 for its default seed
end

function send(link, numbers)
if ~strcmp(fopen(link.requests), link.name)
    error('mscbench:closed', 'the pipes to mscbench are closed; remove "fclose all" from the solver');
end
fwrite(link.requests, numbers, 'double');
if link.must_flush
    fflush(link.requests);
end
end

function numbers = receive(link, count)
numbers = zeros(0, 1);
if count > 0
    numbers = fread(link.replies, count, 'double');
end
if numel(numbers) < count  % the run is over
    exit(0);
end
end

function count = send_points(link, kind, points)
[count, columns] = size(points);
if columns == 1 && count == link.dimension  % one point, as a column
    count = 1;
elseif columns ~= link.dimension || ~ismatrix(points)
    error('mscbench:points', 'expected points of %d coordinates, and got %d by %d', link.dimension, count, columns);
end
if ~isreal(points) && any(imag(points(:)) ~= 0)
    error('mscbench:points', 'a point has a complex coordinate');
end
coordinates = full(double(real(points))).';
send(link, [kind; count; coordinates(:)]);
end

function values = evaluated(link, kind, points)
values = receive(link, send_points(link, kind, points));
end

function [values, limits] = constrained(link, points)
count = send_points(link, 3, points);
width = receive(link, 1);
values = receive(link, count);
limits = reshape(receive(link, width * count), width, count)';
end

function value = option(link, name, fallback)
send(link, [5; numel(name); double(name(:))]);
answer = receive(link, 2);
value = fallback;
if answer(2) >= 0
    text = native2unicode(uint8(receive(link, answer(2))'), 'UTF-8');
    if ischar(fallback) || isstring(fallback)
        value = text;
    elseif isnan(answer(1))
        error('mscbench:option', 'this option must be a number: %s', name);
    else
        value = answer(1);
    end
end
end

function record(link, name, value)
if ~isscalar(value) || ~isreal(value)
    error('mscbench:record', 'record takes one real number for %s, such as a mean', name);
end
send(link, [6; numel(name); double(name(:)); double(value)]);
end
