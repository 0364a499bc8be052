// Milvus's client loads Thrift, which requires the ES module `uuid`. Node can do that and Jest
// cannot; only its Parquet writer would use it.
module.exports = {};
