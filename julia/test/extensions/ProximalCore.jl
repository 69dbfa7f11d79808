import ProximalCore

"‖x‖₁/2, as another package would define it."
struct HalfNorm end

(::HalfNorm)(x::AbstractVector)::Float64 = norm(x, 1) / 2
ProximalCore.prox!(z, h::HalfNorm, q, ν) = h(z .= soft_threshold.(q, ν / 2))

@test TR(distance_model(TARGET), HalfNorm()).solution ≈ soft_threshold.(TARGET, 0.5) atol = 1e-6
@test TR(distance_model(TARGET; uvar = 2), ProximalCore.Zero()).solution ≈ min.(TARGET, 2) atol = 1e-6
@test thrown(() -> TR(distance_model(TARGET; uvar = 2), HalfNorm())).code == :unsupported
