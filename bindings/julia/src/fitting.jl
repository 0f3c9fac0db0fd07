# Derivatives of a run, and least squares.

"""
    sensitivity(solver, report, parameter) -> Float64
    sensitivity(solver, parameter) -> Vector or Matrix

The derivative of a report, or of the [`solution`](@ref), by one of `sensitivity.parameters`.
"""
function sensitivity(solver::Solver, report::Name, parameter::Name)
    output(Float64, Raw.paraflux_solver_sensitivity, solver, report, parameter)
end

function sensitivity(solver::Solver, parameter::Name)
    filled(Raw.paraflux_solver_get_sensitivity, solver, nodal_zeros(solver), parameter)
end

"""
    observe!(solver, report, weight = 1) -> solver

Adds `weight` times the report, as it is now, to the sum that `gradient(solver, by)` differentiates.
"""
function observe!(solver::Solver, report::Name, weight::Real = 1)
    call(Raw.paraflux_solver_observe, solver, report, weight)
    solver
end

"""
    gradient(solver, [report,] by) -> Vector

The derivative of a report, or of what has been observed, by each value of a field or a table in
`sensitivity.parameters`.
"""
function gradient(solver::Solver, report::Name, by::Name)
    vector(Float64, Raw.paraflux_solver_gradient, solver, report, by)
end

gradient(solver::Solver, by::Name) = gradient(solver, "", by)

"""
    Fit

The result of [`fit!`](@ref), which displays as its table: the `names` of the parameters, their
`values`, `stderr` and `correlation`, the `rms` of the residuals, and the number of `runs`.
"""
struct Fit
    names::Vector{String}
    values::Vector{Float64}
    stderr::Vector{Float64}
    correlation::Matrix{Float64}
    rms::Float64
    runs::Int
    text::String
end

Base.show(io::IO, ::MIME"text/plain", fit::Fit) = print(io, chomp(fit.text))

"""
    fit!(solver) -> Fit

Fits `fit.parameters` to `fit.data` by least squares.
"""
function fit!(solver::Solver)
    move(Raw.paraflux_solver_fit, solver)
    part(name) = vector(Float64, Raw.paraflux_solver_fit_values, solver, name)
    fitted = names(solver, :fit_parameters)
    Fit(fitted, part(:value), part(:stderr), reshape(part(:correlation), length(fitted), :),
        part(:rms)[1], part(:runs)[1], text(Raw.paraflux_solver_fit_text, solver))
end
