__precompile__(false)

module ProximalCore

struct Zero end

is_convex(h) = h isa Type ? false : is_convex(typeof(h))

function prox! end

prox(h, q, ν) = (z = similar(q); (z, prox!(z, h, q, ν)))

end
