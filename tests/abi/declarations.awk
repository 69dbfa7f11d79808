# Lists a C header's constants, types, fields and functions, one a line, without the names of parameters.
/^#define REGOPT_/ && NF > 2 && $2 !~ /^REGOPT_VERSION_/ { print "constant", $2, $3 }

# Each field of a struct is listed with its name and its place, and the struct with their number, so
# that a field can be neither moved nor added.
/^typedef struct [a-z_]+ \{/ { layout = $3; fields = 0; next }
layout && /^\}/ { print "struct", layout, "has", fields, "fields"; layout = "" }
layout && /^ +[a-z].*;/ { sub(/^ +/, ""); sub(/;.*/, ""); print "field", layout, fields++, $0 }
layout { next }

# A declaration starts in the first column, and ends at a semicolon or where its body begins.
/^(typedef|static|const|void|regopt_|u?int|size_t|double)/ { open = 1; text = "" }
open { text = text " " $0 }
open && /[;{]/ {
    open = 0
    sub(/ *[;{].*/, "", text)
    gsub(/ +/, " ", text)
    gsub(/struct regopt_solver \*/, "regopt_solver *", text)
    gsub(/struct regopt_map \*/, "regopt_map *", text)
    split_at = match(text, /\([^()]*\)$/)
    if (split_at) {
        parameters = substr(text, split_at)
        gsub(/ ?[a-z_0-9]+,/, ",", parameters)
        if (parameters != "(void)") sub(/ ?[a-z_0-9]+\)/, ")", parameters)
        text = substr(text, 1, split_at - 1) parameters
    }
    print (text ~ /^ typedef/ ? substr(text, 2) : "function" text)
}
