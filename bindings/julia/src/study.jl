# Convergence studies.

const norms = (:w1inf, :max_regularity, :l2, :energy)

"""
    Study

The result of [`verify`](@ref), which displays as its table and verdict. The vectors `step`,
`steps`, `h` and `dofs` have a value for each level, from coarse to fine. Each of `w1inf`,
`max_regularity`, `l2` and `energy` is a named tuple: the `errors` of the levels, the observed
`order` or `NaN`, the `predicted` one, and whether that was `missed`.
"""
struct Study
    step::Vector{Float64}
    steps::Vector{Int}
    h::Vector{Float64}
    dofs::Vector{Int}
    w1inf::NamedTuple
    max_regularity::NamedTuple
    l2::NamedTuple
    energy::NamedTuple
    text::String
end

Base.show(io::IO, study::Study) = print(io, "Study(", length(study.step), " levels)")
Base.show(io::IO, ::MIME"text/plain", study::Study) = print(io, chomp(study.text))

study_values(solver, name) = vector(Float64, Raw.paraflux_solver_study_values, solver, name)

function study_norm(solver, name)
    order, predicted = Ref(0.0), Ref(0.0)
    missed = output(Cint, Raw.paraflux_solver_study_order, solver, name, order, predicted)
    (errors = study_values(solver, name), order = order[], predicted = predicted[],
     missed = missed != 0)
end

"""
    verify(solver; study = :time) -> Study
    verify(problem; study = :time) -> Study

Measures the order of convergence as the step is halved or, with `study = :space`, as the mesh is
refined. The solver's state stays as it is.
"""
function verify(solver::Solver; study::Name = :time)
    move(Raw.paraflux_solver_verify, solver, study)
    Study((study_values(solver, name) for name in (:step, :steps, :h, :dofs))...,
          (study_norm(solver, name) for name in norms)...,
          text(Raw.paraflux_solver_study_text, solver))
end

verify(problem::Problem; options...) = Solver(solver -> verify(solver; options...), problem)
