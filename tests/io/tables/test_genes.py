"""Gene files as their makers write them, and the nearest gene on a cohort's chromosomes."""

import gzip

import pytest

from catsis import CatsisError
from catsis.io.tables.gene_map import read_gene_map
from catsis.io.tables.gene_records import Gene
from catsis.io.tables.genes import read_genes


def gff(*records):
    """Each record is a chromosome, a type, a start, an end, a strand and the attributes."""
    rows = (record.split(" ", 5) for record in records)
    return "".join(
        f"{chrom}\tus\t{kind}\t{start}\t{end}\t.\t{strand}\t.\t{rest}\n"
        for chrom, kind, start, end, strand, rest in rows
    )


TWO_GENES = [Gene("1", 101, 500, "ALPHA", "+"), Gene("1", 2001, 3000, "BETA", "-")]
SPELLINGS = {
    "ensembl.gff3": "##gff-version 3\n"
    + gff(
        "1 chromosome 1 9000 . ID=chromosome:1",
        "1 gene 101 500 + ID=gene:G1;Name=ALPHA;description=a gene%3B Name%3DOTHER;gene_id=G1",
        "1 mRNA 101 500 + ID=transcript:T1;Parent=gene:G1;Name=ALPHA-201",
        "1 exon 101 200 + Parent=transcript:T1;Name=E1",
        "1 ncRNA_gene 2001 3000 - ID=gene:G2;gene_id=BETA",
    ),
    "children_first.gff": gff(
        "1 exon 101 200 + Parent=T1",
        "1 mRNA 101 500 + ID=T1;Parent=G1",
        "1 pseudogene 2001 3000 - ID=BETA",
        "1 gene 101 500 + ID=G1;Name=%41LPHA",
    ),
    "prokka.gff": gff(
        "1 CDS 101 500 + ID=P_1;Name=a protein;gene=ALPHA;locus_tag=P_1",
        "1 repeat_region 700 900 . note=CRISPR",
        "1 tRNA 2001 3000 - ID=P_2;locus_tag=BETA",
    )
    + "##FASTA\n>1\nACGT\n",
    "some_genes.gff": gff(
        "1 gene 101 500 + locus_tag=ALPHA", "1 CDS 101 500 + locus_tag=ALPHA", "1 CDS 2001 3000 - ID=BETA"
    )
    + ">1\nACGT\n",
    "gencode.gtf": gff(
        '1 gene 101 500 + gene_id "G1"; note "one; gene_name two"; gene_name "ALPHA"; level 2;',
        '1 exon 101 200 + gene_id "G1"; transcript_id "T1"; gene_name "ALPHA";',
        '1 gene 2001 3000 - gene_id "BETA";',
    ),
    "ucsc.gtf": gff(
        '1 exon 101 200 + gene_id "ALPHA"; transcript_id "T1";',
        '1 exon 301 400 + gene_id "ALPHA"; transcript_id "T1";',
        '1 exon 350 500 + gene_id "ALPHA"; transcript_id "T2";',
        '1 CDS 2001 3000 - gene_id "BETA"; transcript_id "T3";',
    ),
    "braker.gtf": gff(
        "1 transcript 101 500 + ALPHA.t1",
        "1 gene 101 500 + ALPHA",
        '1 CDS 101 500 + transcript_id "ALPHA.t1"; gene_id "ALPHA";',
        '1 CDS 2001 3000 - transcript_id "T2"; gene_id "BETA";',
    ),
    "biomart.csv": "Gene stable ID,Gene start (bp),Gene end (bp),Strand,Gene name,Chromosome/scaffold name\n"
    'G1,101,500,1,ALPHA,1\nBETA,2001,"3,000",-1,,1.0\nG1,101,500,1,ALPHA,1\n',
    "rtracklayer.tsv": "Genes\nseqnames\tstart\tend\twidth\tstrand\ttype\tgene_name\n1\t101\t500\t400\t+\tgene\tALPHA\n"
    "1\t50\t60\t11\t+\texon\tE\n1\t2001\t3000\t1000\t-\tgene\tBETA\n",
    "ucsc.txt": "#bin\tname\tchrom\tstrand\ttxStart\ttxEnd\tname2\n0\tT1\t1\t+\t100\t500\tALPHA\n"
    "0\tT2\t1\t-\t2000\t3000\tBETA\n",
    "transcripts.bed": "browser hide all\ntrack name=genes\n"
    "1\t100\t400\tALPHA\t0\t+\t100\t400\t0\n1\t300\t500\tALPHA\t0\t+\t300\t500\t0\n1\t2000\t3000\tBETA\t0\t-\t0\t0\t0\n",
    "from_r.txt": '"chrom" "start" "end" "name" "score" "strand"\r\n"1" 2e+03 3000 "BETA" 0 "-"\r\n'
    '"1" 100 500 "ALPHA" 0 "+"',
}


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_format_gives_the_same_genes(tmp_path, name):
    assert read_genes(written(tmp_path, name, SPELLINGS[name])).genes == TWO_GENES
    (tmp_path / "unnamed.gz").write_bytes(gzip.compress(SPELLINGS[name].encode()))
    assert read_genes(tmp_path / "unnamed.gz").genes == TWO_GENES


def test_copies_of_a_gene_stay_apart(tmp_path):
    text = gff('1 exon 10 20 + gene_id "MIR"; transcript_id "A";', '1 exon 900 910 + gene_id "MIR"; transcript_id "B";')
    assert read_gene_map(written(tmp_path, "g.gtf", text), ["1"], None).nearest("1", 400) == ("MIR", 380)


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        (100, ("ALPHA", 1)),
        (101, ("ALPHA", 0)),
        (500, ("ALPHA", 0)),
        (501, ("ALPHA", 1)),
        (1251, ("BETA", 750)),
        (2500, ("BETA,1:2401-2600", 0)),
        (9000, ("BETA", 6000)),
        (0, None),
    ],
)
def test_the_nearest_gene_counts_a_bed_from_zero(tmp_path, position, expected):
    path = written(tmp_path, "g.bed", "1\t100\t500\tALPHA\n1\t2000\t3000\tBETA\n1\t2400\t2600\n2\t0\t9999\tOTHER\n")
    assert read_gene_map(path, ["1", "2"], None).nearest("1", position) == expected


@pytest.mark.parametrize(
    ("theirs", "ours", "expected"),
    [
        ("chr1 chrX chrM", "01 23 25 26 2 0", "chr1 chrX chrX chrM - -"),
        ("NC_000001.11 NC_000023.11", "chr1 X", "NC_000001.11 NC_000023.11"),
        ("22 23 X", "23", "23"),
        ("chrII chrIX chrX", "2 10 23", "chrII chrX -"),
        ("I II X", "1 10 23", "I - X"),
        ("2 9 10", "chrII chrIX chrX", "2 9 10"),
        ("CP000001.1 CP000002.1", "CP000001 CP000002.2", "CP000001.1 -"),
    ],
)
def test_chromosomes_match_however_they_are_spelt(tmp_path, caplog, theirs, ours, expected):
    path = written(tmp_path, "g.bed", "".join(f"{name}\t0\t10\t{name}\n" for name in theirs.split()))
    genes = read_gene_map(path, ours.split(), None)
    assert [(genes.nearest(name, 5) or "-")[0] for name in ours.split()] == expected.split()
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_ncbis_accessions_are_known_by_their_chromosomes(tmp_path):
    text = gff(
        "NC_037331.1 region 1 900 + chromosome=4;genome=chromosome",
        "NC_037331.1 gene 10 20 + Name=PLACED",
        "NW_020190115.1 region 1 900 + chromosome=4;genome=genomic",
        "NW_020190115.1 gene 490 510 + Name=UNPLACED",
    )
    assert read_gene_map(written(tmp_path, "g.gff", text), ["4", "5"], None).nearest("4", 500) == ("PLACED", 480)


@pytest.mark.parametrize(
    ("theirs", "ours", "found", "warning"),
    [
        ("FM211187", ["26"], True, "its one sequence, 'FM211187', is taken to be the cohort's '26'"),
        ("chr21", ["22"], False, "none of its chromosomes ('chr21') is one of the cohort's ('22')"),
        ("contig", ["1", "2"], False, "none of its chromosomes"),
        ("1", [], False, "the predictors have no positions"),
    ],
)
def test_names_that_do_not_match_bring_a_warning(tmp_path, caplog, theirs, ours, found, warning):
    genes = read_gene_map(written(tmp_path, "g.bed", f"{theirs}\t0\t10\tA\n"), ours, None)
    assert bool(genes.genes) == found
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.bed", "1\t0\t10\tA\n\n1\tten\t20\tB\n", "line 3: the position 'ten' is not a whole number"),
        ("g.bed", "1\t0\t10\tA\n1\t20\n", "line 2: has only 2 column"),
        ("g.bed", "1\t30\t10\tA\n", "line 1: ends at 10, before its start at 30"),
        ("g.bed", "l\x1b\x01abc", "holds PLINK's genotypes"),
        ("g.gff", "#\n" + gff("1 gene 0 10 + ID=A"), "line 2: starts at 0, but the format counts from 1"),
        ("g.gff", gff("1 gene 1 10 + ID=A") + "1\tus\tgene\t5", "line 2: has only 4 column"),
        ("g.gff", gff("1 region 1 10 + ID=A"), "has no gene, transcript, exon or CDS"),
        ("g.gtf", "", "has no gene"),
        ("g.txt", "BRCA1\nBRCA2\n", "line 1: has no start and end"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, name, text, message):
    with pytest.raises(CatsisError, match=f"{name}.*{message}"):
        read_genes(written(tmp_path, name, text))


def test_a_total_below_the_genes_is_no_gene(tmp_path):
    (tmp_path / "g.csv").write_text("gene,chrom,start,end\nAbc1,1,10,20\nAbc2,2,30,50\nTotal,3,40,70\n")
    assert [gene.name for gene in read_genes(tmp_path / "g.csv").genes] == ["Abc1", "Abc2"]
