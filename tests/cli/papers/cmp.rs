//! `cslp cmp`.

use assert_cmd::assert::Assert;

use crate::compressed_patterns::{import, thue_morse};
use crate::support::{Scratch, log, says};

fn cmp(scratch: &Scratch, line: &str) -> Assert {
    scratch.cslp(&["cmp"]).args(line.split(' ')).assert()
}

#[test]
fn texts_are_compared_whatever_their_methods_blocks_and_formats() {
    let (scratch, text) = (Scratch::new(), log(3000, 1));
    let mut changed = text.clone();
    changed[77_777] ^= 1;
    scratch.write("plain", &text);
    scratch.write("changed", zstd::encode_all(&changed[..], 1).unwrap());
    scratch.archive("prefix", &text[..50_000], &["--block-size", "7K"]);
    scratch.archive("empty", "", &[]);
    for method in [
        "repair",
        "repair-exact",
        "sequitur",
        "lzw",
        "lz78",
        "lzss",
        "bpe",
    ] {
        scratch.archive("a", &text, &["-m", method, "--block-size", "20K"]);
        cmp(&scratch, "a plain").success().stdout("").stderr("");
        cmp(&scratch, "changed a")
            .code(1)
            .stdout("77777\n")
            .stderr("");
        cmp(&scratch, "a prefix").code(1).stdout("50000\n");
    }
    cmp(&scratch, "empty a").code(1).stdout("0\n");
    cmp(&scratch, "empty empty").success();
    cmp(&scratch, "-s prefix a").code(1).stdout("");
    scratch
        .shell("cat a | cslp cmp plain && cat plain | cslp cmp - a")
        .assert()
        .success();
}

#[test]
fn astronomic_texts_are_compared_on_their_rules() {
    let scratch = Scratch::new();
    let count = format!("1{}", "0".repeat(40));
    import(
        &scratch,
        "a",
        &format!("X = \"ab\" ^ {count}\ntext = X \"a\" X\n"),
    );
    let shifted = format!("X = \"ba\" ^ {count}\ntext = \"a\" X\n---\nY = \"ab\" ^ {count}\n");
    import(&scratch, "b", &shifted);
    import(
        &scratch,
        "c",
        &format!("X = \"ab\" ^ {count}\ntext = X X\n"),
    );
    cmp(&scratch, "a b").success().stdout("");
    cmp(&scratch, "b c")
        .code(1)
        .stdout(format!("2{}1\n", "0".repeat(39)));
    thue_morse(&scratch, "T100");
    thue_morse(&scratch, "T101");
    cmp(&scratch, "T101 T100")
        .code(1)
        .stdout(format!("{}\n", 1u128 << 100));
}

#[test]
fn trouble_names_its_file_unless_a_difference_comes_first() {
    let (scratch, text) = (Scratch::new(), log(3000, 2));
    scratch.archive("whole", &text, &["--block-size", "10K"]);
    let mut damaged = scratch.read("whole");
    scratch.write("cut", &damaged[..damaged.len() / 2]);
    let middle = damaged.len() / 2;
    damaged[middle] ^= 1;
    scratch.write("broken", damaged);
    scratch.write("early", [&text[..100], b"#"].concat());
    for file in ["broken", "cut", "absent"] {
        for line in [format!("whole {file}"), format!("{file} whole")] {
            says(
                cmp(&scratch, &line).code(2).stdout(""),
                &[&format!("{file}: ")],
            );
        }
    }
    cmp(&scratch, "broken early").code(1).stdout("100\n");
    says(cmp(&scratch, "- -").code(2), &["standard input"]);
}
