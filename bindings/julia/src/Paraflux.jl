"""
Solves `du/dt = div f(grad u, u) + source` with libparaflux.

```julia
solver = solve(Problem(mesh = (shape = "box", cells = [32]),
                       equation = (flux = "p", initial = "sin(pi * x)"),
                       time = (end_ = 0.1,)))
evaluate(solver, "u", [0.5])
```

See [`Problem`](@ref) and [`Solver`](@ref). `Paraflux.Raw` is the C interface itself.
"""
module Paraflux

import Libdl

export ParafluxError
export Problem, set!, set_mesh!, set_table!, set_field!, set_law!, set_communicator!
export Solver, solve, set_log!, set_progress!
export run!, step!, advance!, restart!, cancel!, write_output, time_span, finished, outcome
export sizes, describe, nodes, cells, solution, set_solution!, parameters
export report, reports, evaluate, integrate, statistic, statistics, flow, balance
export warnings, events, Snapshot, snapshot, rewind!
export part_nodes, part_values, set_part_values!, part_flows, set_part_flows!
export save, restore!, resume!, Study, verify
export sensitivity, observe!, gradient, Fit, fit!

include("raw.jl")
include("library.jl")
include("laws.jl")
include("problem.jl")
include("solver.jl")
include("results.jl")
include("coupling.jl")
include("study.jl")
include("fitting.jl")

function __init__()
    Raw.library[] = load_library()
    log_relay[] = Raw.@paraflux_log_callback(relay_log)
    progress_relay[] = Raw.@paraflux_progress_callback(relay_progress)
    law_relay[] = Raw.@paraflux_law_callback(relay_law)
end

end
