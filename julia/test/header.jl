const HEADER = read(joinpath(Problems.ROOT, "include", "regopt.h"), String)
const DEFINES = Dict(Symbol(found[1]) => parse(Int, found[2])
                     for found in eachmatch(r"#define REGOPT_(\w+) (-?\d+)", HEADER))

"The Julia type for a C declaration such as `const double *x`."
function julia_type(declaration::AbstractString)::Type
    scalars = ["size_t" => Csize_t, "double" => Float64, "int64_t" => Int64, "char" => UInt8,
               r"int32_t|regopt_error|regopt_status" => Int32, r"void|regopt_solver" => Cvoid,
               "regopt_map" => RegOpt.C.Map]
    occursin("const char", declaration) && return Cstring
    occursin("_fn ", declaration) && return Ptr{Cvoid}
    type = last(scalars[findfirst(pair -> occursin(pair.first, declaration), scalars)])
    return foldl((inner, _) -> Ptr{inner}, 1:count(==('*'), declaration); init = type)
end

@testset "constants" begin
    constants = filter(names(RegOpt.C; all = true)) do name
        isdefined(RegOpt.C, name) && getfield(RegOpt.C, name) isa Integer
    end
    @test :PROX_BOXED in constants
    @testset "$name" for name in constants
        @test getfield(RegOpt.C, name) == DEFINES[name]
    end
    statuses = [Symbol(lowercase(found[1])) for found in eachmatch(r"define REGOPT_STATUS_(\w+)", HEADER)]
    @test Set([statuses; :exception]) == Set(keys(RegOpt.STATUS_MEANINGS))
end

@testset "regopt_map" begin
    body = match(r"typedef struct regopt_map \{(.*?)\} regopt_map;"s, HEADER)[1]
    fields = [(Symbol(found[2]), julia_type(found[1])) for found in eachmatch(r"^  (\w.*?)(\w+);"m, body)]
    @test fields == collect(zip(fieldnames(RegOpt.C.Map), fieldtypes(RegOpt.C.Map)))
end

@testset "regopt_$name" for (name, result, arguments) in RegOpt.C.SIGNATURES
    found = match(Regex("^([\\w *]+?)regopt_$name\\(([^)]*)\\);", "m"), HEADER)
    @test julia_type(found[1]) == result
    @test (found[2] == "void" ? () : Tuple(julia_type.(split(found[2], ',')))) == arguments
end
