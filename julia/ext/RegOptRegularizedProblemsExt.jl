"Solves the problems of RegularizedProblems.jl, which have the same three fields as RegOpt's."
module RegOptRegularizedProblemsExt

if isdefined(Base, :get_extension)
    import RegularizedProblems, RegOpt
else
    import ..RegularizedProblems, ..RegOpt
end

RegOpt.is_problem(::RegularizedProblems.AbstractRegularizedNLPModel)::Bool = true

end
