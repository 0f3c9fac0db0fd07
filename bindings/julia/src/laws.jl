# Material laws in Julia. No exception may cross the library's frames: the relay keeps it and gives
# NaN, which makes the solver give up, and `call` throws it once the library has returned.

mutable struct Law
    f::Any
    arguments::Val
    failure::Any  # `Some` exception, until it is thrown again
end

const law_relay = Ref(C_NULL)

function tabulate(f, ::Val{n}, count, arguments, values, derivatives) where {n}
    for point in 1:count
        results = f(ntuple(i -> unsafe_load(arguments, (i - 1) * count + point), Val(n))...)
        length(results) == n + 1 ||
            throw(ArgumentError("a law returns its value, and a derivative for each argument"))
        unsafe_store!(values, results[1], point)
        for i in 1:n
            unsafe_store!(derivatives, results[i + 1], (i - 1) * count + point)
        end
    end
end

function relay_law(context, count, arguments, values, derivatives)
    law = unsafe_pointer_to_objref(context)::Law
    try
        if law.failure === nothing
            tabulate(law.f, law.arguments, count, arguments, values, derivatives)
            return nothing
        end
    catch failure
        law.failure = Some(failure)
    end
    undefined = ntuple(_ -> NaN, law.arguments)
    tabulate((_...) -> (NaN, undefined...), law.arguments, count, arguments, values, derivatives)
    nothing
end

function take_failure(laws)
    first_failure = nothing
    for law in laws
        first_failure === nothing && (first_failure = law.failure)
        law.failure = nothing
    end
    first_failure
end
