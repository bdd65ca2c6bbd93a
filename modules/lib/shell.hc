# Words and scripts for a shell.

## One command, with exactly these words.
let command(words: list<string>) = join([quote(word) for word in words], " ")

## The script, with these words as its arguments.
let call(script: string, arguments: list<string>) = "set -- ${command(arguments)}\n${script}"
