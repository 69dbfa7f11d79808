using LinearAlgebra, Logging, SparseArrays, Test
using RegOpt

for file in ("problems", "records", "comparison", "examples")
    include("support/$file.jl")
end

const FILES = ["header", "loading", "solvers", "worst_case", "recorded", "regularizers", "blocks",
               "composites", "keywords", "default_solver", "callbacks", "models", "matrices", "stats",
               "messages", "safety", "copies", "allocations", "manual", "extensions"]

# Arguments choose files.
@testset "RegOpt on Julia $VERSION" begin
    @testset "$file" for file in (isempty(ARGS) ? FILES : ARGS)
        include("$file.jl")
    end
end
