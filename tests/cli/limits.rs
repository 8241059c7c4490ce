//! Past each limit of docs/limits.md, the refusal is clear and comes within 1 GB and 10 s of CPU.

use crate::support::{Scratch, log, says};

#[track_caller]
fn refuses(scratch: &Scratch, arguments: &str, code: i32, parts: &[&str]) {
    let capped = format!("ulimit -v 1000000; ulimit -t 10; exec cslp {arguments}");
    says(scratch.shell(&capped).assert().code(code), parts);
}

#[test]
fn patterns() {
    let scratch = Scratch::new();
    scratch.archive("a", "text\n", &[]);
    for (list, options, message) in [
        ("a\n".repeat(4_000_001), "-F", "4000000"),
        ("a".repeat((64 << 20) + 1), "-F", "64 MiB"),
        ("a{32768}".to_owned(), "-E", "32767"),
        ("((a{999}){999}){999}".to_owned(), "-E", "4000000"),
        ("(".repeat(100_000) + &")".repeat(100_000), "-E", "500"),
        ("a".repeat(100_000), "-F --max-errors 100", "8000000"),
    ] {
        scratch.write("list", list);
        refuses(
            &scratch,
            &format!("grep {options} -f list a"),
            2,
            &[message],
        );
    }
}

#[test]
fn collage_systems() {
    let scratch = Scratch::new();
    let doubling = (0..40_000).map(|rule| format!("X{} = X{rule} X{rule}\n", rule + 1));
    for notation in [
        format!("A = \"a\" ^ {}", "9".repeat(9_900)),
        format!("{} = \"a\"", "A".repeat(10_001)),
        format!("X0 = \"a\"\n{}", doubling.collect::<String>()),
        format!("text = \"{}\"", "a".repeat(16_000_001)),
    ] {
        scratch.write("g", notation);
        refuses(&scratch, "import g -o a", 1, &["g: line ", "limit"]);
    }
}

#[test]
fn blocks_and_tables() {
    let scratch = Scratch::new();
    refuses(&scratch, "compress --block-size 2049M", 2, &["limit", "2G"]);
    scratch.archive("a", log(10_000, 1), &["-m", "lzw"]);
    for engine in ["mst", "ist"] {
        refuses(
            &scratch,
            &format!("grep --pattern-archive a --engine {engine} a"),
            2,
            &["512 MiB", "auto"],
        );
    }
}
