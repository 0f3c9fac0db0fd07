using Paraflux
using Test

# u = exp(-k pi^2 t) sin(pi x)
function sine(pairs...)
    problem = Problem(mesh = (shape = :box, cells = [16]), space = (degree = 4,), define = (k = 1,),
                      equation = (flux = "k * p", initial = "sin(pi * x)"),
                      time = (end_ = 0.1, rtol = 1e-8), report = (middle = (at = [0.5],),))
    set!(problem, pairs...)
end
peak(t, k = 1) = exp(-k * pi^2 * t)

function thrown(f)
    try
        f()
    catch failure
        return failure
    end
end

@testset "Paraflux" begin
    @testset "The package has the library's version, and its key table" begin
        project = read(joinpath(@__DIR__, "..", "Project.toml"), String)
        @test occursin("version = \"$(Paraflux.version())\"", project)
        @test only(filter(key -> key.name == "time.rtol", Paraflux.key_table())).default == "1e-6"
    end

    @testset "Every exported name has a docstring" begin
        documented = keys(Docs.meta(Paraflux))
        @test filter(name -> !(Docs.Binding(Paraflux, name) in documented), names(Paraflux)) == []
    end

    @testset "A sine decays at its rate" begin
        solver = solve(sine())
        @test (time(solver), time_span(solver), outcome(solver)) == (0.1, (0, 0.1), :reached_end)
        @test report(solver, :middle) ≈ peak(0.1) rtol = 1e-6
        @test reports(solver) == Dict("middle" => report(solver, "middle"))
        @test solution(solver) ≈ peak(0.1) * sinpi.(vec(nodes(solver))) rtol = 1e-6
        @test evaluate(solver, "u", [0.1 0.3]) ≈ peak(0.1) * sinpi.([0.1, 0.3]) rtol = 1e-6
        @test evaluate.(solver, "x * t", 0:1) ≈ [0, 0.1]
        @test integrate(solver, "u") ≈ 2 / pi * peak(0.1) rtol = 1e-6
        @test statistics(solver)["steps"] == statistic(solver, :steps) > 1
        @test repr(solver) == "Solver(1D, 65 nodes, t = 0.1, reached_end)"
        @test occursin("65", describe(solver))
    end

    @testset "A parameter or a solution holds from when it is set" begin
        solver = advance!(Solver(sine()), 0.05)
        solver[:k] = 2
        @test parameters(solver) == Dict("k" => 2)
        set_solution!(solver, 3 * solution(solver))
        while !finished(solver)
            step!(solver)
        end
        @test report(solver, :middle) ≈ 3 * peak(0.15) rtol = 1e-6
        @test report(run!(restart!(solver)), :middle) ≈ peak(0.1, 2) rtol = 1e-6
    end

    @testset "Two materials on a host's mesh conduct in series" begin
        corners = [0 1 2 0 1 2; 0 0 0 1 1 1]
        problem = Problem("boundary.1.dirichlet" => 0, "boundary.2.dirichlet" => 4,
                          "boundary.default.inflow" => 0, "region.8.flux" => "thrice(k) * p";
                          equation = (flux = "k * p", initial = 0), time = Dict("end" => Inf))
        set_mesh!(problem, corners, [1 2; 2 3; 5 6; 4 5]; cell_tags = [7, 8],
                  facets = [1 3; 4 6], facet_tags = 1:2)
        set_table!(problem, :thrice, [0, 10], [0, 30])
        solver = solve(set_field!(problem, :k, [1, 1]; layout = :cells))
        @test outcome(solver) == :steady
        @test nodes(solver)[:, 1:6] == corners
        @test extrema(cells(solver)) == (1, sizes(solver).nodes)
        @test evaluate(solver, "u", (1, 0.5)) ≈ 3 rtol = 1e-5
        @test integrate(solver, "u"; over = 8) ≈ 3.5 rtol = 1e-5
        @test flow(solver, 2).rate ≈ 3 rtol = 1e-5
        @test issubset(["1", "2"], names(solver, :parts))
        run!(set_field!(solver, :k, [3, 1]; layout = :cells))
        @test evaluate(solver, "u", [1, 0.5]) ≈ 2 rtol = 1e-5
    end

    @testset "A matrix is read by rows: one step of two-stage Radau IIA is its Pade fraction" begin
        problem = sine("time.method" => :tableau, "time.a" => [5 -1; 9 3] / 12, "time.step" => 0.1)
        z = -pi^2 / 10
        @test report(solve(problem), :middle) ≈ (1 + z / 3) / (1 - 2z / 3 + z^2 / 6) rtol = 1e-6
    end

    @testset "A study finds that backward Euler has order 1" begin
        study = verify(sine("time.stages" => 1, "time.step" => 0.01, "verify.levels" => 3))
        @test study.step ≈ [0.01, 0.005, 0.0025] && study.steps == [10, 20, 40]
        @test study.dofs == [65, 65, 65] && length(study.h) == 3
        amplitudes = (1 .+ pi^2 * study.step) .^ -study.steps
        @test study.l2.errors ≈ (amplitudes .- peak(0.1)) / √2 rtol = 0.01
        @test abs(study.w1inf.order - 1) < 0.1 && study.w1inf.predicted == 1
        @test !study.w1inf.missed && occursin("w1inf", repr("text/plain", study))
    end

    @testset "Files, texts and copies give independent problems" begin
        toml = "mesh = {shape = 'box', cells = [4]}\nequation = {flux = 'p', initial = 0}\n"
        path = joinpath(mktempdir(), "é.toml")
        write(path, toml)
        @test time_span(Solver(Problem(path; time = (end_ = 2,)))) == (0, 2)
        problem = set!(parse(Problem, toml), "time.end" => 1, "equation.manufacture" => false)
        twins = [copy(problem), deepcopy(problem)]
        @test haskey(problem, "time.end") && !haskey(delete!(problem, :time), "time.end")
        @test_throws ParafluxError Solver(delete!(problem, :equation))
        close(problem)
        @test repr(problem) == "Problem(closed)"
        @test [Solver(time_span, twin) for twin in twins] == [(0, 1), (0, 1)]
    end

    @testset "A checkpoint brings the state back" begin
        folder = mktempdir()
        problem = sine("output.checkpoint" => "$folder/run.ckp", "output.nodes" => "$folder/u.csv")
        solver = Solver(problem)
        @test !resume!(solver)
        save(advance!(solver, 0.03), "$folder/early.ckp")
        write_output(advance!(solver, 0.06))
        @test countlines("$folder/u.csv") == 66
        other = Solver(problem)
        @test resume!(other) && solution(other) == solution(solver)
        @test time(restore!(other, "$folder/early.ckp")) == 0.03
    end

    @testset "Faults are exceptions that name their place" begin
        failure = thrown(() -> sine("time.rtoll" => 1))
        @test failure.status == :bad_input && occursin("time.rtol", sprint(showerror, failure))
        solver = Solver(sine())
        @test thrown(() -> report(solver, :side)).status == :bad_argument
        @test thrown(() -> set_solution!(solver, [1])).status == :bad_argument
        @test_throws DimensionMismatch evaluate(solver, "u", [0.1, 0.2])
        @test_throws DimensionMismatch set_table!(Problem(), :f, [1, 2], [1])
        @test_throws ArgumentError set_mesh!(Problem(), [0, 1], reshape([0, 1], 2, 1))
        @test_throws ArgumentError sine("time.end" => 1im)
        close(solver)
        close(solver)
        @test thrown(() -> time(solver)).message == "the solver is closed"
    end

    @testset "Progress follows each step, and may cancel" begin
        steps = Float64[]
        solver = solve(sine(); progress = (_, t, step) -> push!(steps, step))
        @test length(steps) == statistic(solver, :steps) && sum(steps) ≈ 0.1
        set_progress!((s, t, _) -> t > 0.02 && cancel!(s), restart!(solver))
        @test thrown(() -> run!(solver)).status == :cancelled
        @test 0.02 < time(solver) < 0.1
    end

    @testset "An exception in a callback reaches the caller, and the solver goes on" begin
        mine = DomainError(1)
        for options in [(progress = (_, t, _) -> throw(mine),),
                        (progress = (_, t, _) -> t == 0.1 && throw(mine),),
                        (log = (_, _) -> throw(mine), log_level = :debug)]
            solver = Solver(sine(); options...)
            @test thrown(() -> run!(solver)) === mine
            set_log!(nothing, set_progress!(nothing, solver))
            @test report(advance!(solver, 0.2), :middle) ≈ peak(0.2) rtol = 1e-6
        end
    end

    @testset "The log keeps to its level" begin
        seen = Dict(:info => Symbol[], :debug => Symbol[])
        for (most, levels) in seen
            solve(sine(); log = (level, line) -> push!(levels, level), log_level = most)
        end
        @test :debug in seen[:debug] && !(:debug in seen[:info])
    end

    @testset "Threads give the digits of one, while the collector frees their solvers" begin
        problems = [sine("define.k" => k) for k in 1:24]
        expected = [report(solve(problem), :middle) for problem in problems]
        values = zeros(24)
        Threads.@threads for k in 1:24
            collect_once = (solver, t, _) -> t == 0.1 && k % 4 == 0 && GC.gc(false)
            values[k] = report(solve(problems[k]; progress = collect_once), :middle)
        end
        @test values == expected
    end

    include("coupling.jl")

    @testset "Outside mpirun there is one rank" begin
        world = Paraflux.mpi_start()
        @test world == (communicator = nothing, rank = 0, size = 1)
        @test statistic(solve(set_communicator!(sine(), world.communicator)), :ranks) == 1
        @test thrown(() -> Solver(set_communicator!(sine(), 0))).status == :bad_argument
        Paraflux.mpi_finish()
    end
end
