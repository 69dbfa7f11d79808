# Lists a C header's constants, types and functions, one a line, without the names of parameters.
/^#define REGOPT_/ && NF > 2 && $2 !~ /^REGOPT_VERSION_/ { print "constant", $2, $3 }

# A declaration starts in the first column, and ends at a semicolon or where its body begins.
/^(typedef|static|const|void|regopt_|u?int|size_t|double)/ { open = 1; text = "" }
open { text = text " " $0 }
open && /[;{]/ {
    open = 0
    sub(/ *[;{].*/, "", text)
    gsub(/ +/, " ", text)
    gsub(/struct regopt_solver \*/, "regopt_solver *", text)
    split_at = match(text, /\([^()]*\)$/)
    if (split_at) {
        parameters = substr(text, split_at)
        gsub(/ ?[a-z_0-9]+,/, ",", parameters)
        if (parameters != "(void)") sub(/ ?[a-z_0-9]+\)/, ")", parameters)
        text = substr(text, 1, split_at - 1) parameters
    }
    print (text ~ /^ typedef/ ? substr(text, 2) : "function" text)
}
