# For tasks whose script is a file of its own.

## The script, with these words as its arguments.
let call(script: string, arguments: list<string>) = "set -- ${join([quote(word) for word in arguments], " ")}\n${script}"
