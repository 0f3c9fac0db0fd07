# JULIA_LOAD_PATH=PREFIX/share/paraflux/julia: julia fit.jl
#
# Fits the conductivity k and the heat loss r of a rod, du/dt = k u'' - r u, to the readings of one
# sensor, by Gauss-Newton. One solver serves every solve, so the set-up is paid once.
using Paraflux

# The readings are those of the exact solution with k = 0.7 and r = 2, at x = 1/4.
times = 0.01:0.01:0.1
readings = [sum(exp(-(0.7 * (n * pi)^2 + 2) * t) * sinpi(n / 4) for n in 1:2) for t in times]

solver = Solver(Problem(
    mesh = (shape = "box", cells = [16]), space = (degree = 4,), define = (k = 1, r = 0),
    equation = (flux = "k * p", source = "-r * u", initial = "sin(pi * x) + sin(2 * pi * x)"),
    time = (end_ = last(times), rtol = 1e-9), report = (sensor = (at = [0.25],),)))

function misfit((k, r))
    solver[:k], solver[:r] = k, r
    restart!(solver)
    [report(advance!(solver, t), :sensor) for t in times] - readings
end

function fit(guess; h = 1e-4)
    for _ in 1:20
        residual = misfit(guess)
        jacobian = [misfit(guess + [h, 0]) - residual misfit(guess + [0, h]) - residual] / h
        change = jacobian \ residual
        guess -= change
        maximum(abs, change) < 1e-5 && return guess
    end
    error("the fit did not converge")
end

k, r = fit([1.0, 0.0])
println("k = ", round(k; digits = 4), ", r = ", round(r; digits = 4))
