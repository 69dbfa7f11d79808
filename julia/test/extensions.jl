# Each file of extensions/ runs if its package is in an environment on the load path.

@testset "$package" for package in RegOpt.WEAK_DEPENDENCIES
    if Base.find_package(package) === nothing
        @info "$package is not installed, so its extension was NOT tested."
    else
        include("extensions/$package.jl")
    end
end
