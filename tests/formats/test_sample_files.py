import pytest

import bifurc
from bifurc.formats.samples import read_samples

MODEL = bifurc.load("malaria")


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "s.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        columns, warnings = read_samples(tmp_path / "s.csv", MODEL, ["lambda_m"])
        return {name: values.tolist() for name, values in columns.items()}, warnings

    return read


@pytest.mark.parametrize(
    "content",
    [
        "gamma,alpha\n1200.5,0.35\n4,-0.002\n",
        "\ufeffgamma,alpha,,\r\n\r\n1200.5,0.35,,\r\n,,,\r\n4,-2E-03,,",
        "gamma\talpha\r\n1200.5\t.35\r\n4\t−0.002\r\n".encode("utf-16"),
        "sep=;\ngamma;alpha\n1.200,5;0,35\n4;-0,002\n",
        "Étude;;\n\nGamma (1/j);alpha [–];\n1\xa0200,5;35 %;\n4;-0,2%;\n".encode("cp1252"),
        '"","gamma","alpha"\n"1","1,200.5",0.35\n"2",4,-0.002\n',
        'gamma,alpha\n"1200,5","0,35"\n4,"-0,002"\n',
        "# drawn from the posterior\nalpha  gamma\n0.35   1200.5\n-0.002 4\n",
        "Values of gamma and alpha\ngamma,alpha\n1200.5,0.35\ngamma,alpha\n４,-0.002\n",
    ],
)
def test_the_same_table_however_it_was_saved(read, content):
    assert read(content) == ({"gamma": [1200.5, 4], "alpha": [0.35, -0.002]}, [])


def test_one_column_with_decimal_commas(read):
    assert read("gamma\n3,5\n4\n")[0] == {"gamma": [3.5, 4]}


def test_every_digit_is_kept(read):
    values = [0.1 + 0.2, 1 / 3, 2.2250738585072014e-308, 1.7976931348623157e308]
    assert read("gamma\n" + "\n".join(map(repr, values)))[0] == {"gamma": values}


def test_other_columns_are_left_out_with_a_warning(read):
    columns, warnings = read("site,gamma,gamma_sd,lambda_m,i_h\nHue,3,0.1,0.2,0.5\n")
    assert columns == {"gamma": [3], "i_h": [0.5]}
    assert "lambda_m" in warnings[0] and warnings[1].endswith("site, gamma_sd")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row names a parameter"),
        ("gamma,alpha\n", "no rows of values"),
        ("gama,alpha\n3,4\n", "line 1: unknown parameter 'gama'; did you mean 'gamma'"),
        ("n,alpha\n3,4\n", "did you mean 'N'"),
        ("gamma,gamma\n3,4\n", "two columns are headed gamma"),
        ("lambda_m\n3\n", "sample the others"),
        ("gamma,alpha\n3,4\n5\n", "line 3: alpha: .* empty"),
        ("gamma,alpha\n#DIV/0!,4\n", "line 2: gamma: .*#DIV/0!"),
        ("gamma,alpha\n#N/A,4\n", "line 2: gamma: .*#N/A"),
        ("gamma,alpha\n3,1e999\n", "line 2: alpha"),
        ("gamma,alpha\n3,5,0,4\n", "line 2: .*decimal comma"),
        ("gamma;alpha\n1.200;4\n", "1.200 may be 1.2 or 1200"),
        ('gamma,alpha\n"1,200",4\n', "1,200 may be 1200 or 1.2"),
        ("gamma;alpha\n3,5;4\n3.5;4\n", "line 3: gamma: expected a number such as 1,5"),
        ("gamma,alpha (%)\n3,35\n", "per cent"),
        ("site,gamma\nHue,3\nMean,3\n", "line 3: .*summary"),
        (b"PK\x03\x04\x14\x00", "workbook"),
    ],
)
def test_what_is_doubtful_is_refused(read, content, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        read(content)
