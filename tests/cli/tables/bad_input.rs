//! Lines and files that are not as a program would write them.

use super::printed;
use crate::support::{Scratch, says};

#[test]
fn odd_json_gives_its_fields_or_none() {
    let scratch = Scratch::new();
    let deep = format!(
        r#"{{"a":{}{},"n":1}}"#,
        "[".repeat(100_000),
        "]".repeat(100_000)
    );
    let lines: [&[u8]; 8] = [
        deep.as_bytes(),
        &deep.as_bytes()[..150_000],
        br#"{"n":1,"n":123456789012345678901234567890}"#,
        br#"{"n":"123456789012345678901234567891"}"#,
        br#"{"n":NaN}"#,
        br#"{"n":"NaN"}"#,
        br#"{"n":"a\tb\\\n\u00e9"}"#,
        b"{\"n\":\"\xFF\"}",
    ];
    scratch.write("plain", lines.join(&b'\n'));
    scratch.archive("archive", lines.join(&b'\n'), &[]);
    for file in ["plain", "archive"] {
        let values = scratch.output(&["cat", "--fields", "n", file]);
        let expected = "1\n\n123456789012345678901234567890\n123456789012345678901234567891\n\nNaN\na\\tb\\\\\\né\n";
        assert_eq!(values, [expected.as_bytes(), b"\xFF\n"].concat());
        let sum = scratch
            .cslp(&["count", "--no-titles", "--measure", "sum(n)", file])
            .assert();
        says(
            sum.stdout("8\t246913578024691357802469135782\n"),
            &["3 values are no numbers"],
        );
    }
}

#[test]
fn csv_as_people_save_it_gives_the_clean_answer_or_its_cause() {
    let scratch = Scratch::new();
    let clean = "city,n\nOslo,1\n\"Rome, IT\",2\nOslo,4\n";
    let utf16 = format!("\u{FEFF}{clean}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let count = "cslp count --separator , --header --by city --measure 'sum(n)' saved";
    for saved in [
        format!("\u{FEFF}{}", clean.replace('\n', "\r\n")).into_bytes(),
        format!("\n{clean},\n\n{clean:.7}").into(),
        clean.replace("city,n", "\"city\", n").trim_end().into(),
        utf16,
    ] {
        scratch.write("saved", saved);
        assert_eq!(
            printed(&scratch, count),
            "city\tcount\tsum(n)\nOslo\t2\t5\nRome, IT\t1\t2\n"
        );
    }
    for (saved, cause) in [
        ("city;n\nOslo;1\n", "try --separator ';'"),
        ("sep=,\ncity,n\nOslo,1\n", "sep= line"),
        ("city,n\n\"Os\nlo\",1\n", "newline inside quotes"),
        ("city,n\rOslo,1\rRome,2\r", "CR alone"),
    ] {
        scratch.write("saved", saved);
        says(scratch.shell(count).assert(), &[cause]);
    }
}

#[test]
fn what_is_past_a_limit_is_refused_at_once() {
    let scratch = Scratch::new();
    let import = |notation: &str| {
        scratch.write("notation", notation);
        scratch.output(&["import", "-f", "notation", "-o", "archive"]);
    };
    import("A = \"a=1 \" ^ 1000000000000\ntext = A \"\\n\"\n");
    for command in ["count --by a", "cat --fields a", "grep -c --where a=1 a"] {
        says(
            scratch
                .shell(&format!("cslp {command} archive"))
                .assert()
                .failure(),
            &["archive: a line is longer than 64 MiB"],
        );
    }
    assert_eq!(
        printed(&scratch, "cslp templates archive | cut -c1-8"),
        "1\ta=<*> \n"
    );
    import("A = \"a=1\\n\" ^ 1000000000000\ntext = A\n");
    assert_eq!(
        printed(&scratch, "cslp count --no-titles archive"),
        "1000000000000\n"
    );
    scratch.write("log", "1970-01-02 00:00:00 a\n2024-03-18 00:00:00 b\n");
    says(
        scratch
            .cslp(&["count", "--every", "1s", "log"])
            .assert()
            .code(1),
        &["more than 10 million groups"],
    );
}

#[test]
fn damage_is_reported_and_the_rest_is_counted() {
    let scratch = Scratch::new();
    scratch.archive(
        "archive",
        crate::support::log(20_000, 1),
        &["--block-size", "64K"],
    );
    let mut archive = scratch.read("archive");
    let middle = archive.len() / 2;
    archive[middle - 2000..middle].fill(0);
    scratch.write("archive", archive);
    let left = scratch
        .cslp(&["grep", "-c", "ERROR", "archive"])
        .output()
        .unwrap()
        .stdout;
    let run = scratch
        .cslp(&[
            "count",
            "--no-titles",
            "--by",
            "2",
            "-e",
            "ERROR",
            "archive",
        ])
        .assert();
    says(
        run.code(1).stdout([b"ERROR\t", &left[..]].concat()),
        &["archive: ", "damaged"],
    );
}
