syntax iskeyword @,48-57,_,-
syntax match hostcKeyword /\v(\.)@1<!<(import|as|computed|option|type|let|fold|when|else|for|in|where|assert|warn|if|then)>(\s*[.=:])@!/
syntax match hostcModifier /\v(\.)@1<!<(force|default|priority|before|after)>(\s*[.=:])@!/
syntax keyword hostcConstant true false null config fleet self
syntax match hostcNumber /\v-?<\d+(\.\d+)?(\%|\a+)?/
syntax match hostcComment /#.*/
syntax match hostcEscape /\\./ contained
syntax region hostcHole matchgroup=hostcEscape start=/\${/ end=/}/ contained contains=TOP
syntax region hostcString start=/"/ end=/"\|$/ contains=hostcEscape,hostcHole
syntax region hostcString start=/"""/ end=/""""\@!/ contains=hostcEscape,hostcHole
syntax region hostcString start=/'/ end=/'\|$/
syntax region hostcString start=/'''/ end=/''''\@!/
syntax sync fromstart

highlight default link hostcKeyword Keyword
highlight default link hostcModifier StorageClass
highlight default link hostcConstant Constant
highlight default link hostcNumber Number
highlight default link hostcComment Comment
highlight default link hostcEscape Special
highlight default link hostcString String
