//! zip, lzma and lz4; text appended to gzip; damage in other formats and in UTF-16; hints.

use std::io::Write;

use zip::write::SimpleFileOptions;

use super::{count, has_tools};
use crate::support::{Scratch, log, noise, says};

/// Each writes `packed` from the files `a` and `b`.
const PACKERS: [(&str, &str); 12] = [
    ("lzma", "cat a b | xz -1 -F lzma >packed"),
    (
        "lzma",
        "cat a b | xz -F lzma --lzma1=preset=1,lc=1,pb=0 >packed",
    ),
    (
        "lz4",
        "lz4 -qc a >packed; lz4 -qc -BD -B4 -BX --content-size b >>packed",
    ),
    ("lz4", "lz4 -qcl a >packed; lz4 -qcl b >>packed"),
    (
        "lz4",
        "(printf 'P*M\\030\\002\\0\\0\\0..'; lz4 -qc a; lz4 -qcl b; lz4 -qc </dev/null) >packed",
    ),
    ("zip", "zip -q p.zip a empty b; mv p.zip packed"),
    ("zip", "zip -q0 p.zip a empty b; mv p.zip packed"),
    ("zip", "zip -q -fz p.zip a empty b; mv p.zip packed"),
    ("zip", "zip -q -Z bzip2 p.zip a b; mv p.zip packed"),
    ("zip", "zip -q - a empty b | cat >packed"),
    ("zip", "cat a b | zip -q | cat >packed"),
    (
        "zip",
        "zip -q 1.zip a; zip -q 2.zip b; cat 1.zip 2.zip >packed",
    ),
];

fn two_logs() -> (Scratch, Vec<u8>) {
    let (scratch, a, b) = (Scratch::new(), log(9_000, 1), log(4_000, 2));
    scratch.write("a", &a);
    scratch.write("b", &b);
    scratch.write("empty", "");
    (scratch, [a, b].concat())
}

#[test]
fn zip_lzma_and_lz4_are_read_by_every_command_from_files_and_pipes() {
    if !has_tools(&["zip", "xz", "lz4"]) {
        return;
    }
    let (scratch, text) = two_logs();
    for (format, packer) in PACKERS {
        scratch.run(packer);
        for input in ["<packed", "cat packed |"] {
            let run = |command: &str| scratch.run(&format!("{input} cslp {command}"));
            assert_eq!(
                run("grep -c ERROR"),
                count(&text, "ERROR").as_bytes(),
                "{packer}"
            );
            assert!(run("cat") == text, "{input} {packer}");
        }
        assert_eq!(scratch.info("packed")["format"], format);
        scratch.run(&format!(
            "cp packed x.{format}; cslp test x.{format} && cslp decompress -f x.{format} &&
             cslp compress -f -m lzw --unpack x.{format} && cslp cat x.cslp | cmp - x"
        ));
        assert!(scratch.read("x") == text, "{packer}");
    }
}

#[test]
fn a_cut_or_changed_file_gives_an_error_and_never_other_text() {
    if !has_tools(&["zip", "xz", "lz4"]) {
        return;
    }
    let (scratch, text) = two_logs();
    for (format, packer) in PACKERS {
        scratch.run(packer);
        let whole = scratch.read("packed");
        for cut in [40, whole.len() / 3, whole.len() * 9 / 10, whole.len() - 1] {
            scratch.write("cut", &whole[..cut]);
            let run = says(
                scratch.attempt("cat cut | cslp cat").code(1),
                &[format, "cut short"],
            );
            assert!(text.starts_with(&run.get_output().stdout), "{packer} {cut}");
        }
    }
    // An lz4 frame that ends between two blocks.
    let frame = scratch.run("lz4 -qc a");
    scratch.write("cut", &frame[..frame.len() - 8]);
    says(scratch.attempt("cslp test cut").code(1), &["cut short"]);
}

#[test]
fn a_zip_member_that_cannot_be_read_costs_only_itself() {
    if !has_tools(&["zip"]) {
        return;
    }
    let (scratch, _) = two_logs();
    scratch.write("secret", "ERROR hidden\n");
    scratch
        .run("zip -qP word locked.zip secret; zip -q locked.zip b; zip -q0 changed.zip secret b");
    let mut changed = scratch.read("changed.zip");
    let at = memchr::memmem::find(&changed, b"ERROR hidden").unwrap();
    changed[at] = b'e';
    scratch.write("changed.zip", changed);
    for (file, cause) in [("locked.zip", "encrypted"), ("changed.zip", "checksum")] {
        for input in [format!("<{file}"), format!("cat {file} |")] {
            let run = scratch
                .attempt(&format!("{input} cslp grep -c ' ms$'"))
                .code(2);
            let run = says(run, &["secret", cause]);
            let found: u32 = str::from_utf8(&run.get_output().stdout)
                .unwrap()
                .trim()
                .parse()
                .unwrap();
            assert!(found >= 3_999, "{input}: {found}");
        }
    }
}

#[test]
fn stored_zip_members_with_their_sizes_behind_them_are_read_from_a_pipe() {
    let scratch = Scratch::new();
    let texts = [
        b"PK\x07\x08 is not the end\n".to_vec(),
        vec![],
        noise(100_000, 1),
    ];
    for is_large in [false, true] {
        let mut zip = zip::ZipWriter::new_stream(Vec::new());
        let options = SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored)
            .large_file(is_large);
        for (number, text) in texts.iter().enumerate() {
            zip.start_file(number.to_string(), options).unwrap();
            zip.write_all(text).unwrap();
        }
        scratch.write("z", zip.finish().unwrap().into_inner());
        assert!(scratch.run("cslp cat z") == texts.concat());
        assert!(scratch.run("cat z | cslp cat") == texts.concat());
    }
}

#[test]
fn text_appended_to_gzip_or_bzip2_is_searched_and_kept() {
    for (tool, extension) in [("gzip", "gz"), ("bzip2", "bz2")] {
        if !has_tools(&[tool]) {
            continue;
        }
        let (scratch, _) = two_logs();
        let appended = "ERROR By hand\n";
        scratch.run(&format!("({tool} <a; printf '{appended}') >g.{extension}"));
        let text = [scratch.read("a"), appended.into()].concat();
        let run = scratch.attempt("cslp grep -c ERROR g.*").success();
        run.stdout(count(&text, "ERROR")).stderr("");
        says(
            scratch.attempt("cslp decompress g.*").success(),
            &["appended"],
        );
        assert!(scratch.read("g") == text);

        scratch.run(&format!("{tool} <b >>g.{extension}"));
        assert!(scratch.run("cat g.* | cslp cat") == [text, scratch.read("b")].concat());

        // A second stream that has lost its magic number is no text.
        scratch.run(&format!(
            "({tool} <a; printf xx; {tool} <b | tail -c +3) >lost"
        ));
        says(
            scratch.attempt("cslp grep -c ERROR lost").code(2),
            &["damaged"],
        );
    }
}

#[test]
fn all_text_before_a_wrong_checksum_is_given() {
    let (scratch, _) = two_logs();
    scratch.write("short", "one line\n");
    for (tool, from_end) in [
        ("zstd", 1),
        ("gzip", 5),
        ("xz", 13),
        ("bzip2", 2),
        ("lz4", 1),
    ] {
        for file in ["a", "short"].into_iter().filter(|_| has_tools(&[tool])) {
            let mut packed = scratch.run(&format!("{tool} -qc {file}"));
            let at = packed.len() - from_end;
            packed[at] ^= 0x55;
            scratch.write("packed", packed);
            let run = says(
                scratch.attempt("cslp cat packed").code(1),
                &["damaged", tool],
            );
            assert!(
                run.get_output().stdout == scratch.read(file),
                "{tool} {file}"
            );
        }
    }
}

#[test]
fn damage_in_utf16_costs_only_its_block() {
    let scratch = Scratch::new();
    let lines: String = (1..=20_000).map(|number| format!("{number}\n")).collect();
    for bytes_of in [u16::to_le_bytes, u16::to_be_bytes] {
        let marked = format!("\u{FEFF}{lines}");
        let text: Vec<u8> = marked.encode_utf16().flat_map(bytes_of).collect();
        scratch.archive("whole", &text, &["--block-size", "16K", "-m", "lzw"]);
        let whole = scratch.read("whole");
        // The first block's header and its body, which hold the mark, and a block further on.
        for at in [12, 200, whole.len() / 3] {
            let mut damaged = whole.clone();
            damaged[at..at + 4]
                .iter_mut()
                .for_each(|byte| *byte ^= 0xFF);
            scratch.write("a", damaged);
            let run = says(scratch.attempt("cslp grep '' a").code(2), &["lost"]);
            let found = String::from_utf8(run.get_output().stdout.clone()).unwrap();
            let numbers: Vec<usize> = found.lines().map(|line| line.parse().unwrap()).collect();
            let gaps = numbers.windows(2).filter(|pair| pair[1] != pair[0] + 1);
            assert!(gaps.count() <= 1 && numbers.last() == Some(&20_000), "{at}");
            let lost_bytes = 2 * (lines.len() - found.len());
            assert!(lost_bytes <= 16 << 10, "{at}: {lost_bytes}");
        }
    }
}

#[test]
fn what_is_packed_and_not_read_gets_a_hint() {
    if !has_tools(&["gzip", "lzip", "zip", "tar"]) {
        return;
    }
    let (scratch, _) = two_logs();
    scratch.write(
        "7z",
        [b"7z\xBC\xAF\x27\x1C\0\x04", &noise(99, 1)[..]].concat(),
    );
    for (packer, parts) in [
        ("gzip <a | gzip", ["gzip", "--members"]),
        ("gzip <a | cslp compress", ["gzip", "cslp data"]),
        ("lzip -0 <a", ["lzip", "does not read"]),
        ("cat 7z", ["7z", "does not read"]),
        ("gzip <a >a.gz; zip -q - 7z.txt a.gz", ["a.gz", "--members"]),
        ("gzip <a >a.gz; tar -czf - a.gz", ["tar", "--members"]),
    ] {
        scratch.write("7z.txt", "plain\n");
        scratch.run(&format!("{packer} >packed"));
        says(scratch.attempt("cslp grep ERROR packed").code(1), &parts);
        scratch
            .attempt("cslp grep -s ERROR packed")
            .code(1)
            .stderr("");
    }
    says(scratch.attempt("cslp cat 7z").code(1), &["it is 7z data"]);
    says(
        scratch.attempt("cslp compress --unpack 7z").success(),
        &["it is 7z data"],
    );
}

#[test]
fn a_zip_member_packed_by_lzma_is_read() {
    if !has_tools(&["python3"]) {
        return;
    }
    let (scratch, text) = two_logs();
    let packer = "import sys, zipfile
with zipfile.ZipFile(sys.stdout.buffer, 'w', zipfile.ZIP_LZMA) as zip:
    for name in 'a', 'empty', 'b': zip.write(name)";
    scratch.write("packer", packer);
    for script in ["python3 packer >z; cslp cat z", "python3 packer | cslp cat"] {
        assert!(scratch.run(script) == text, "{script}");
    }
}
