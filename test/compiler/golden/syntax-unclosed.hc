users.a {
  uid = 1
  when true {
    shell = "/bin/sh"
}

users.b.uid = 2
