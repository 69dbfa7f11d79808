# Lets the library choose the method, as it does for a C caller who names none.

function default_method(problem::Any, keywords::Keywords)::Symbol
    n = checked_size(problem)
    (problem.model.meta.ncon > 0 || has_composites(problem)) && return :al
    return with_handle(n) do handle
        # The library leaves TR only if nothing asks for it, so it must see all that TR would.
        install_method(handle, :tr, untyped(native_model(problem.model)), without_inputs(keywords))
        install_problem(handle, :tr, problem)
        call(C.reset_option, handle, :method)
        get_symbol(handle, :method)
    end
end

"""
    RegOpt.default_solver(problem; keywords...)

A solver for [`solve!`](@ref), of the method that the library chooses for `problem`: an `ALSolver` with
constraints, composite terms or a `TotalVariation2D`, an `R2DHSolver` for the singular values of a large
matrix, an `LMTRSolver` for some least-squares problems, and else a `TRSolver`. Unless it is AL, the
keywords are those of [`TR`](@ref), and they count in the choice.
"""
default_solver(problem::Any; keywords...)::Solver =
    Solver{default_method(problem, Keywords(keywords))}(problem; keywords...)
