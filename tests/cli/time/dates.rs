//! The year of stamps that name none, wherever their text is copied to.

use std::io::Write;

use crate::support::Scratch;

/// 2022-01-05 and 2019-01-05.
const DATES: [u32; 2] = [1_641_340_800, 1_546_646_400];

pub fn gzip_of(text: &[u8], date: u32) -> Vec<u8> {
    let builder = flate2::GzBuilder::new().mtime(date);
    let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn syslog(repeats: usize) -> String {
    "Dec 31 23:30:00 old\n".repeat(repeats) + "Jan  1 00:30:00 new\n" + &"  more\n".repeat(repeats)
}

#[test]
fn copying_joining_and_rewriting_change_no_year() {
    for (repeats, flags) in [(1, ""), (2000, "--block-size 4K"), (2000, "-m lzw")] {
        let (scratch, text) = (Scratch::new(), syslog(repeats));
        scratch.write("log", &text);
        for (name, date) in ["a", "b"].into_iter().zip(DATES) {
            scratch.write(format!("{name}.gz"), gzip_of(text.as_bytes(), date));
            let script = format!("touch -d @{date} log && cslp compress {flags} -c log >{name}");
            scratch.shell(&script).assert().success();
        }
        let prepare = "cat a b >both && cat a.gz b.gz >both.gz && cp both renewed && \
            cslp compress --recompress renewed && cslp compress --unpack -c both.gz >unpacked && cslp test both renewed";
        scratch.shell(prepare).assert().success();
        for file in ["both", "both.gz", "renewed", "unpacked"] {
            for (window, line) in [
                ("--since 2022-01-01 --until +1d", repeats + 1),
                ("--since 2019-01-01 --until +1d", 3 * repeats + 2),
                ("--since 'Jan 1' --until +1d", repeats + 1),
            ] {
                for source in [
                    format!("cslp grep {file}"),
                    format!("cat {file} | cslp grep"),
                ] {
                    let script = format!("{source} --time-zone UTC {window} -on -e new -e old");
                    scratch
                        .shell(&script)
                        .assert()
                        .stdout(format!("{line}:new\n"));
                }
            }
            scratch.write(
                "middle",
                "2020-06-01 00:00:00 new\n2023-06-01 00:00:00 new\n",
            );
            scratch
                .grep(&format!("--merge -o new middle {file}"))
                .stdout(format!("middle:new\n{file}:new\n{file}:new\nmiddle:new\n"));
        }
    }
}

#[test]
fn only_stamps_without_a_year_make_an_archive_depend_on_a_date() {
    let scratch = Scratch::new();
    for (text, is_same) in [
        (syslog(1), false),
        (super::command::sorted_log(0..2000), true),
    ] {
        scratch.write("log", text);
        let [first, second] = DATES.map(|date| {
            let script = format!("touch -d @{date} log && cslp compress -c log");
            scratch.shell(&script).output().unwrap().stdout
        });
        assert_eq!(first == second, is_same);
    }
}

#[test]
fn the_archive_of_a_pipe_remembers_the_day_of_its_writing() {
    let scratch = Scratch::new();
    let now = jiff::Timestamp::now().strftime("%b %e %T up\n").to_string();
    scratch.write("log", &now);
    let script = "cat log | cslp compress >a && touch -d @1000000000 a && cslp cat --time-zone UTC --since -1h a";
    scratch.shell(script).assert().stdout(now);
}

#[test]
fn a_gzip_file_that_grew_with_its_log_has_its_own_date() {
    let scratch = Scratch::new();
    scratch.write(
        "a",
        gzip_of(b"Jan  5 00:00:01 first\nJan 12 00:00:00 last\n", DATES[0]),
    );
    let script = format!(
        "touch -d @{} a && cslp grep -c --since 2022-01-01 '' a",
        DATES[0] + 8 * 86_400
    );
    scratch.shell(&script).assert().stdout("2\n");
}
