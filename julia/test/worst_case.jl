# The function of the paper's Section 4, on which the method takes ⌊ε^(−2/(1−p))⌋ iterations.

"Its knots, with the values, slopes and model Hessians there."
function worst_case_knots(ε::Float64, p::Float64)::NamedTuple
    last = floor(Int, ε^(-2 / (1 - p)))
    slopes = [-ε * (1 + (last - k) / last) for k in 0:last]
    hessians = [max(k, 1)^p for k in 0:last]
    steps = -slopes ./ hessians
    return (x = cumsum([0; steps[1:end-1]]), g = slopes, B = hessians,
            f = cumsum([8ε^2 + 4 / (1 - p); (slopes .* steps)[1:end-1]]))
end

"The value and the slope of the cubic Hermite interpolant."
function interpolate(knots::NamedTuple, x::Float64)::Tuple{Float64,Float64}
    k = clamp(searchsortedlast(knots.x, x), 1, length(knots.x) - 1)
    width, t = knots.x[k+1] - knots.x[k], x - knots.x[k]
    left, right, chord = knots.g[k], knots.g[k+1], (knots.f[k+1] - knots.f[k]) / width
    second, third = (3chord - 2left - right) / width, (left + right - 2chord) / width^2
    return knots.f[k] + t * (left + t * (second + t * third)), left + t * (2second + 3t * third)
end

@testset "$solver, ε = $ε" for solver in (TR, TRDH),
                               (ε, iterations) in ((1 / 3, 11), (1 / 10, 166), (1 / 20, 778))
    knots = worst_case_knots(ε, 0.1)
    hessian(x) = knots.B[argmin(abs.(knots.x .- x[1]))]
    model = NLPModel([0.0], x -> interpolate(knots, x[1])[1];
                     grad = (g, x) -> g[1] = interpolate(knots, x[1])[2],
                     hprod = (out, x, v) -> out .= hessian(x) .* v)
    stats = solver(model, nothing; preset = :paper, hessian = :exact, atol = ε * (1 + 1e-9), rtol = 0)
    @test (stats.status, stats.iter) == (:first_order, iterations)
    @test stats.solution[1] ≈ knots.x[end]
    @test stats.solver_specific[:ratio] ≈ 2
end
