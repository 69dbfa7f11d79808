# Solves the same problems with RegOpt and with RegularizedOptimization.jl, prints the results side
# by side, and fails if they disagree. From a checkout:
#
#     julia --project=julia julia/crosscheck.jl [problem...]

for file in ("problems", "records", "comparison")
    include("test/support/$file.jl")
end

"The packages that define the names in a script for the reference. It loads them all."
const REFERENCE_PACKAGES = ("RegularizedOptimization", "RegularizedProblems", "ManualNLPModels",
                            "NLPModelsModifiers", "ProximalOperators", "ShiftedProximalOperators")

function reference_name(name::Symbol)
    for wanted in REFERENCE_PACKAGES, (package, loaded) in Base.loaded_modules
        package.name == wanted && isdefined(loaded, name) && return getfield(loaded, name)
    end
    error("the installed reference has no $name")
end

const HAS_REFERENCE = Base.find_package("RegularizedOptimization") !== nothing

if HAS_REFERENCE
    import RegularizedOptimization
    println("Comparing with the RegularizedOptimization.jl in ", pkgdir(RegularizedOptimization), ".")
else
    println("RegularizedOptimization.jl is not installed: comparing with its recorded results.")
end

"The reference's own limit of 30 s would make the outcome depend on the speed of the machine."
by_reference(case::Dict)::Comparison.Outcome =
    Comparison.solve(reference_name, case; max_time = 600.0)

function main(problems::Vector{String})::Bool
    cases = Comparison.cases(problems...)
    isempty(cases) && error("tests/reference/solves.jsonl has no solve of $(join(problems, ", "))")
    theirs = HAS_REFERENCE ? by_reference : Comparison.recorded
    different = Comparison.report(stdout, theirs, cases)
    println(length(cases) - different, " of ", length(cases), " solves agree.")
    return different == 0
end

exit(main(isempty(ARGS) ? ["bpdn", "bpdn_nonneg"] : ARGS) ? 0 : 1)
