//! Text as people save it: each form gives the clean text's result, or a hint that names the flag.

use super::gzip;
use crate::support::{Scratch, log, says};

const CLEAN: &str = "café opens\nall is well\ncafé closes\n";
const FOUND: &str = "1:café opens\n3:café closes\n";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// Runs `check` with the file `a` holding `text` as plain text, as gzip and as an archive.
fn in_each_format(text: impl AsRef<[u8]>, check: impl Fn(&Scratch)) {
    let scratch = Scratch::new();
    scratch.archive("a", &text, &[]);
    check(&scratch);
    for bytes in [text.as_ref(), &gzip(text.as_ref())] {
        scratch.write("a", bytes);
        check(&scratch);
    }
}

/// Asserts that nothing is selected, with one line of advice that `-s` and `-q` silence.
#[track_caller]
fn hints(scratch: &Scratch, arguments: &str, advice: &str) {
    let run = says(scratch.grep(arguments).code(1), &["cslp: a: ", advice]);
    assert_eq!(
        run.get_output()
            .stderr
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count(),
        1
    );
    scratch.grep(&format!("-s {arguments}")).code(1).stderr("");
    scratch.grep(&format!("-q {arguments}")).code(1).stderr("");
}

#[test]
fn byte_order_marks_are_followed() {
    let marked = format!("\u{FEFF}{CLEAN}");
    for text in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into_bytes(),
    ] {
        in_each_format(text, |scratch| {
            scratch.grep("-n ^café a").success().stdout(FOUND);
            scratch
                .grep("--encoding none -c '^café o' a")
                .code(1)
                .stdout("0\n");
        });
    }
}

#[test]
fn utf16_without_a_mark_gets_a_hint() {
    for (order, label) in [
        (u16::to_le_bytes as fn(u16) -> [u8; 2], "utf-16le"),
        (u16::to_be_bytes, "utf-16be"),
    ] {
        in_each_format(utf16(CLEAN, order), |scratch| {
            hints(scratch, "opens a", &format!("--encoding {label}"));
            hints(scratch, "-c opens a a", &format!("--encoding {label}"));
            scratch
                .grep(&format!("--encoding {label} -n café a"))
                .success()
                .stdout(FOUND);
        });
    }
}

#[test]
fn latin1_is_printed_as_it_is_or_converted() {
    in_each_format(
        CLEAN.chars().map(|c| c as u8).collect::<Vec<u8>>(),
        |scratch| {
            scratch
                .grep("opens a")
                .success()
                .stdout(&b"caf\xE9 opens\n"[..])
                .stderr("");
            hints(scratch, "café a", "--encoding");
            scratch.grep("absent a").code(1).stderr("");
            scratch
                .grep("--encoding latin1 -n café a")
                .success()
                .stdout(FOUND);
        },
    );
}

#[test]
fn end_anchors_see_cr_lf_when_asked() {
    in_each_format(CLEAN.replace('\n', "\r\n"), |scratch| {
        hints(scratch, "'well$' a", "--crlf");
        hints(scratch, "-xF 'all is well' a", "--crlf");
        scratch.grep("absent a").code(1).stderr("");
        scratch
            .grep("--crlf 'well$' a")
            .success()
            .stdout("all is well\r\n");
        scratch
            .grep("--crlf -cxF 'all is well' a")
            .success()
            .stdout("1\n");
        scratch
            .grep("--crlf -o 'w.*$' a")
            .success()
            .stdout("well\n");
    });
}

#[test]
fn a_list_of_patterns_may_come_from_windows() {
    in_each_format(CLEAN, |scratch| {
        scratch.write(
            "list",
            utf16("\u{FEFF}é opens\r\ncloses\r\n", u16::to_le_bytes),
        );
        hints(scratch, "-f list a", "--crlf");
        scratch.grep("--crlf -nf list a").success().stdout(FOUND);
    });
}

#[test]
fn the_last_line_needs_no_newline() {
    in_each_format(CLEAN.trim_end(), |scratch| {
        _ = scratch.grep("-n 's$' a").success().stdout(FOUND)
    });
}

#[test]
fn nul_at_the_start_makes_a_file_binary() {
    in_each_format(format!("\0\0\n{CLEAN}"), |scratch| {
        scratch
            .grep("well a")
            .success()
            .stdout("")
            .stderr("cslp: a: binary file matches\n");
        scratch.grep("-a well a").success().stdout("all is well\n");
        scratch.grep("-I well a").code(1).stdout("").stderr("");
    });
}

#[test]
fn a_later_hole_of_nul_spoils_only_its_own_line() {
    let text = [
        &log(2000, 5)[..],
        &[0; 5000],
        b"after the crash\n",
        CLEAN.as_bytes(),
    ]
    .concat();
    in_each_format(text, |scratch| {
        scratch
            .grep("well a")
            .success()
            .stdout("all is well\n")
            .stderr("");
        scratch
            .grep("crash a")
            .success()
            .stdout("")
            .stderr("cslp: a: binary file matches\n");
    });
}

#[test]
fn a_stray_byte_is_no_character_but_can_be_searched_for() {
    in_each_format(b"a\xA9b\na\xC3\xA9b\n", |scratch| {
        scratch.grep("-n a.b a").success().stdout("2:aéb\n");
        scratch
            .grep(r#"-n "$(printf 'a[\200-\377]')" a"#)
            .success()
            .stdout("2:aéb\n");
        scratch
            .grep(r#"-c "$(printf '\251b$')" a"#)
            .success()
            .stdout("2\n");
    });
}
