# Systems, snapshots, boundary parts, laws, batches and derivatives.

@testset "A system has a row and a balance for each unknown" begin
    solver = Solver(Problem("boundary.xmin.a.inflow" => 3, "boundary.xmax.a.inflow" => 0;
                            mesh = (shape = :box, cells = [4]),
                            unknown = (a = (flux = "grad(a)", initial = 0),
                                       b = (source = "-b", initial = 1))))
    advance!(set_solution!(solver, :b, 2 * solution(solver, :b)), 1)
    @test names(solver, :unknowns) == ["a", "b"]
    @test maximum(solution(solver)[2, :]) ≈ 2 / ℯ rtol = 1e-5
    @test balance(solver; unknown = :a).stored ≈ 3 rtol = 1e-5
    @test flow(solver, :xmin; unknown = :a).rate ≈ 3 rtol = 1e-5
    @test_throws DimensionMismatch set_solution!(solver, permutedims(solution(solver)))
end

@testset "Events and warnings are listed" begin
    event = only(events(solve(sine("event.half" => (when = "middle < 0.5", set = (k = 2,))))))
    @test event.name == "half" && isapprox(event.t, log(2) / pi^2; rtol = 1e-5)
    @test !isempty(warnings(Solver(sine("region.a" => (where = "x < 0.33", define = (k = 2,))))))
end

@testset "A list may hold names" begin
    solver = solve(sine("mesh.periodic" => [:x], "equation.initial" => "cos(2 * pi * x)"))
    @test report(solver, :middle) ≈ -peak(0.1, 4) rtol = 1e-5
end

@testset "A rewound solver repeats the run, and a copy goes its own way" begin
    solver = advance!(Solver(set_table!(sine("equation.flux" => "f(t) * p"), :f, 0:1, [1, 1])), 0.05)
    kept, twin = snapshot(solver), deepcopy(solver)
    once = solution(run!(solver))
    @test time(rewind!(solver, kept)) == 0.05 && solution(run!(solver)) == once
    @test report(run!(set_table!(twin, :f, 0:2, [2, 2, 2])), :middle) ≈ peak(0.15) rtol = 1e-6
end

@testset "A law gives Kirchhoff's solution, and its exception reaches the caller" begin
    mine, broken = DomainError(1), Ref(false)
    problem = sine("equation.flux" => "law(u, k) * p", "equation.initial" => "x", "time.end" => Inf,
                   "boundary.xmin.dirichlet" => 0, "boundary.xmax.dirichlet" => 1)
    set_law!((u, a) -> broken[] ? throw(mine) : (1 + a * u, a, u), problem, :law; arguments = 2)
    solver = solve(problem)
    @test report(solver, :middle) ≈ √2.5 - 1 rtol = 1e-5
    restart!(solver)
    broken[] = true
    @test thrown(() -> run!(solver)) === mine
    @test thrown(() -> Solver(problem)) === mine
end

@testset "A part takes and gives values and flows" begin
    solver = Solver(sine("time.end" => Inf, "boundary.xmin.dirichlet" => 0,
                         "boundary.xmax.inflow" => 0))
    run!(set_part_flows!(set_part_values!(solver, :xmin, [2]), :xmax, [3]; unknown = :u))
    @test nodes(solver)[part_nodes(solver, :xmax)] == [1]
    @test part_values(solver, :xmax) ≈ [5] rtol = 1e-5
    @test part_flows(solver, :xmin).rates ≈ [-3] rtol = 1e-5
end

@testset "A batch advances each solver, though one fails" begin
    mine = DomainError(1)
    solvers = [Solver(sine("define.k" => k)) for k in 1:3]
    set_progress!((_, _, _) -> throw(mine), solvers[1])
    @test thrown(() -> advance!(solvers, 0.05)) === mine
    @test report.(solvers[2:3], :middle) ≈ peak.(0.05, 2:3) rtol = 1e-6
end

@testset "A batch of columns gives the bits of each alone" begin
    problem = sine("space.degree" => 1, "time.rtol" => 1e-4)
    together, alone = ([setindex!(Solver(problem), k, :k) for k in 1:5] for _ in 1:2)
    @test solution.(advance!(together, 0.05)) == solution.(advance!.(alone, 0.05))
    steps = Ref(0)
    set_progress!((_, _, _) -> steps[] += 1, together[1])
    advance!(together, 0.1)
    @test steps[] > 0
end

@testset "Derivatives are those of the closed form" begin
    problem = sine("equation.flux" => "k * f(t) * p", "sensitivity.parameters" => [:k, :f])
    solver = observe!(solve(set_table!(problem, :f, 0:1, [1, 1])), :middle, 2)
    exact = -pi^2 * 0.1 * peak(0.1)
    @test sensitivity(solver, :middle, :k) ≈ exact rtol = 1e-5
    @test minimum(sensitivity(solver, :k)) ≈ exact rtol = 1e-5
    @test sum.([gradient(solver, :middle, :f), gradient(solver, :f)]) ≈ [exact, 2exact] rtol = 1e-5
end

@testset "A fit finds the parameter of its data" begin
    path = joinpath(mktempdir(), "data.csv")
    write(path, "t,middle\n" * join("$t,$(peak(t, 0.7))\n" for t in (0.02, 0.05, 0.1)))
    fit = fit!(Solver(sine("fit" => (parameters = [:k], data = path))))
    @test fit.names == ["k"] && isapprox(fit.values, [0.7]; rtol = 1e-5) && fit.rms < 1e-6
    @test fit.correlation ≈ ones(1, 1) && occursin("k", repr("text/plain", fit))
end
