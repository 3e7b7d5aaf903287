package org.example.shop.model;

public class Cash extends Payment {}
