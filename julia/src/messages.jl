# The library words its messages for a C programmer. These rules word them for a Julia one.

"A keyword by the library's name for it, with the reference's name too where that differs."
function keyword_names(option::AbstractString)::String
    other = findfirst(isequal(Symbol(option)), RENAMED)
    return other === nothing ? option : "$option ($other)"
end

"The names of the methods in `text` as those of the solvers."
with_solver_names(text::AbstractString)::String =
    replace(text, r"\b(tr|trdh|r2|r2dh|r2n|lm|lmtr|al)\b" => uppercase)

const TYPE_NAMES = Dict("real" => "a real number", "int" => "an integer", "string" => "a symbol")

const PARAMETER_NAMES = Dict(
    "lambda" => "λ", "gamma" => "γ", "cap" => "θ", "nu" => "ν",
    "l1" => "the factor of ‖x‖₁", "l2" => "the factor of ‖x‖²/2", "total" => "the total a",
    "delta" => "ρ", "quantile" => "τ",
)

"An index of the library as Julia's. One that was below 1 has wrapped around, and wraps back."
one_based(index::AbstractString)::Int = (parse(Csize_t, index) + 1) % Int

"Each pattern, and a function of its groups that gives the replacement. They apply in this order."
const REWORDINGS = Pair{Regex,Function}[
    r"\bregopt_(check_\w+)" => name -> "RegOpt.$name",
    r"\b(?:REGOPT_PROX_)?(PLAIN|SEPARABLE_CONVEX|CONVEX|BOXED)\b" => kind -> ":$(lowercase(kind))",
    r"has the type (\w+), not \w+: use regopt_set_\w+" => type -> "takes $(TYPE_NAMES[type])",
    r"remove them by setting them to NULL" => () -> "use it without Weighted",
    r"call regopt_add_composite" => () -> "use a CompositeTerm",
    r"set that on the solver itself" => () -> "make it the problem's h",
    r"by regopt_set_scale" => () -> "by the keyword scale",
    r"\b(index|row|column|block|its variable) (\d+)" => (what, index) -> "$what $(one_based(index))",
    r"\bentry (\d+) of the pattern" => index -> "entry $(one_based(index)) of the pattern",
    r"\((\d+), (\d+)\)" => (row, column) -> "($(one_based(row)), $(one_based(column)))",
    r"indices start at 0" => () -> "indices start at 1",
    r"^the offset must" => () -> "the offset b must",
    r"\binf\b" => () -> "Inf",
    r"^(lambda|gamma|cap|nu|l1|l2|total|delta|quantile) (must|times)" => (name, verb) -> "$(PARAMETER_NAMES[name]) $verb",
    r"\bmethod \"(\w+)\"" => with_solver_names,
    r"( with tr\b[^;]*)" => with_solver_names,
    r"\b(hessian|subsolver|region) \"(\w+)\"" => (option, value) -> "$option = :$value",
    r"but it is \"(\w+)\"" => value -> "but it is :$value",
    r"(?:(?<!unknown )\boption )?\"(\w+)\"" => keyword_names,
]

"A message of the library, with Julia's names and with indices that start at 1."
function reworded(message::String)::String
    for (pattern, rewrite) in REWORDINGS
        message = replace(message, pattern => found -> rewrite(match(pattern, found).captures...))
    end
    return message
end
