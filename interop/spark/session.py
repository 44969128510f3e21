"""A small local Spark with one Iceberg catalog, its default."""

import glob

from pyspark.sql import SparkSession


def open_spark(jar_folder, catalog):
    settings = {
        "spark.jars": ",".join(glob.glob(f"{jar_folder}/*.jar")),
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
        "spark.sql.defaultCatalog": "lake",
        "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.lake.io-impl": "org.apache.iceberg.hadoop.HadoopFileIO",
        "spark.sql.catalog.lake.cache-enabled": "false",
        **{f"spark.sql.catalog.lake.{name}": value for name, value in catalog.items()},
    }
    return SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
