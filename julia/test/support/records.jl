"Reads the recorded results of tests/reference/."
module Records

const TOKEN = r"\"(?:[^\"\\]|\\.)*\"|[\[\]{}]|[^\s,:\[\]{}\"]+"
const WORDS = Dict("true" => true, "false" => false, "null" => nothing, "\"inf\"" => Inf,
                   "\"-inf\"" => -Inf, "\"nan\"" => NaN)

"Takes one JSON value from the front of `tokens`. Escapes in strings are left as they are."
function take_value!(tokens::Vector{String})
    token = popfirst!(tokens)
    haskey(WORDS, token) && return WORDS[token]
    token[1] == '"' && return String(chop(token; head = 1))
    token in ("[", "{") || return something(tryparse(Int, token), parse(Float64, token))
    items = []
    while !(tokens[1] in ("]", "}"))
        push!(items, take_value!(tokens))
    end
    popfirst!(tokens)
    return token == "[" ? items : Dict{String,Any}(zip(items[1:2:end], items[2:2:end]))
end

"One Dict for each line of `name`.jsonl."
function load(name::String)::Vector{Dict{String,Any}}
    path = joinpath(@__DIR__, "..", "..", "..", "tests", "reference", "$name.jsonl")
    return [take_value!([String(token.match) for token in eachmatch(TOKEN, line)])
            for line in eachline(path)]
end

end
