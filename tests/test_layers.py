"""The check of the tree's layers finds what it should."""

from layers import faults


def test_layer_check_can_fail():
    up, down = "int Up(void)\n{\n  Down();\n}\n", "int Down(void)\n{\n}\n"
    assert not list(faults({"mat/a.c": up + '#include "sys/b.h"', "sys/b.c": down}))
    assert list(faults({"sys/a.c": up, "mat/b.c": down})) == ["sys/a.c uses mat/b.c, which is not below it"]
    assert list(faults({"graph/a.h": '#include "place/b.h"'})) == ["graph/a.h uses place/b.h, which is not below it"]
    assert list(faults({"tools/a.c": '#include "io/b.h"'})) == ["tools/a.c includes io/b.h, which is not public"]
    assert "each other" in next(faults({"mat/a.c": up, "mat/b.c": down.replace("{", "{ Up();")}))
